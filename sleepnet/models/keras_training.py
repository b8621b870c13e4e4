"""What lets a network train under Keras's own `compile` and `fit`."""

from collections.abc import Mapping
from typing import Any

import keras
import tensorflow as tf

from sleepnet.errors import SleepnetError, log
from sleepnet.stages import UNSCORED


def with_penalty(model: Any, loss: tf.Tensor, recipe: Mapping[str, Any]) -> tf.Tensor:
    """The whole loss of a recipe, from its `identity`: the scaled data loss and the L2 term."""
    loss = recipe.get("loss_scale", 1.0) * loss
    if not recipe.get("l2"):
        return loss
    is_released = recipe.get("l2_over") == "released" and hasattr(model, "released_l2_weights")
    covered = model.released_l2_weights() if is_released else model.trainable_weights
    return loss + recipe["l2"] * tf.add_n([tf.nn.l2_loss(weight.value) for weight in covered])


class KerasTraining(keras.Model):
    """The part of `Stager` that Keras's `fit` and `evaluate` call."""

    def adapt(self, nights: Any) -> None:
        """Fit the scaler, and learn the filter bank where there is one, on training nights."""
        if not hasattr(nights, "_adapt"):
            raise SleepnetError(
                "adapt takes the nights themselves, from sleepnet.load_dataset, not their windows."
            )
        nights._adapt(self)

    def compile(self, optimizer: Any = "adam", loss: Any = None, **options: Any) -> None:
        """Without a `loss`, the network trains on its own, with its recipe's L2 term."""
        if loss == "sparse_categorical_crossentropy":
            loss = keras.losses.SparseCategoricalCrossentropy(from_logits=True)
        if isinstance(loss, keras.Loss) and loss.get_config().get("from_logits") is False:
            raise SleepnetError("The network gives logits. Give your loss from_logits=True.")
        # Only weighted metrics leave out the unscored epochs.
        metrics = [*(options.pop("metrics", None) or ()), *(options.get("weighted_metrics") or ())]
        options = {"jit_compile": False} | options | {"weighted_metrics": metrics or None}
        super().compile(optimizer, loss, **options)
        self.loss = loss  # Keras would keep that of an earlier call

    def compile_from_config(self, config: dict[str, Any]) -> None:
        """Keras leaves this to any model that has a `compile` of its own."""
        self.compile(**keras.saving.deserialize_keras_object(config))
        self.optimizer.build(self.trainable_variables)

    def fit(self, *arguments: Any, **options: Any) -> Any:
        if self.scaler is not None and not {"rates", "licence"} & set(self.about):
            log.warning("The model's inputs are not scaled. Call model.adapt(train) before fit.")
        if arguments and isinstance(arguments[0], tf.data.Dataset):
            options.setdefault("shuffle", False)  # Keras would only warn that it cannot shuffle one
        return super().fit(*arguments, **options)

    def train_step(self, data: Any) -> dict[str, Any]:
        if self.loss is not None:
            return super().train_step(data)
        with tf.GradientTape() as tape:
            loss, logs = self._own_step(data, training=True)
            loss = self.optimizer.scale_loss(loss)
        weights = self.trainable_weights
        variables = [weight.value for weight in weights]
        gradients = tape.gradient(loss, variables, None, tf.UnconnectedGradients.ZERO)
        self.optimizer.apply(gradients, weights)
        return logs

    def test_step(self, data: Any) -> dict[str, Any]:
        if self.loss is not None:
            return super().test_step(data)
        return self._own_step(data, training=False)[1]

    def _own_step(self, data: Any, training: bool) -> tuple[tf.Tensor, dict[str, Any]]:
        windows, stages, weights = keras.utils.unpack_x_y_sample_weight(data)
        labels = tf.reshape(tf.cast(stages, tf.int32), [-1, len(self.output_offsets)])
        if weights is not None:
            weights = tf.reshape(weights, [tf.shape(labels)[0], -1])
            masks = tf.reduce_all((weights == 0) | (weights == 1))
            tf.debugging.Assert(masks, ["To weight epochs or classes, compile with a loss."])
            labels = tf.where(weights > 0, labels, UNSCORED)
        margin = (len(self.label_offsets) - len(self.output_offsets)) // 2
        labels = tf.pad(labels, [[0, 0], [margin, margin]], constant_values=UNSCORED)
        projected = self.project(tf.cast(windows, self.compute_dtype))
        loss, logits = self.loss_and_logits(projected, labels, training)
        loss = with_penalty(self, loss, self.about.get("training", {}))
        mean_loss = next(metric for metric in self.metrics if metric.name == "loss")
        mean_loss.update_state(loss, sample_weight=tf.shape(windows)[0])
        return loss, self.compute_metrics(windows, stages, logits, weights)
