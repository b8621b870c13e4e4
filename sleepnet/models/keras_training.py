"""What lets a network train under Keras's own `compile` and `fit`."""

from collections.abc import Mapping
from typing import Any

import keras
import numpy as np
from keras import ops

from sleepnet import backends
from sleepnet.errors import SleepnetError, log
from sleepnet.layers import runtime
from sleepnet.layers.base import Tensor
from sleepnet.stages import STAGES, UNSCORED, weights_by_stage

_WEIGHTS_NEED_A_LOSS = (
    "To weight epochs, compile with a loss. For classes, give fit a class_weight."
)


def with_penalty(model: Any, loss: Tensor, recipe: Mapping[str, Any]) -> Tensor:
    """The whole loss of a recipe, from its `identity`: the scaled data loss and the L2 term."""
    loss = recipe.get("loss_scale", 1.0) * loss
    if not recipe.get("l2"):
        return loss
    is_released = recipe.get("l2_over") == "released" and hasattr(model, "released_l2_weights")
    covered = model.released_l2_weights() if is_released else model.trainable_weights
    return loss + recipe["l2"] / 2 * sum(ops.sum(ops.square(weight)) for weight in covered)


def _nights_behind(data: Any) -> list[Any]:
    """Those of `SleepDataset.windows`, also through the steps of a tf.data pipeline."""
    earlier = data._inputs() if hasattr(data, "element_spec") else ()
    return [
        *getattr(data, "nights", ()),
        *(own for step in earlier for own in _nights_behind(step)),
    ]


class KerasTraining(keras.Model):
    """The part of `Stager` that Keras's `fit` and `evaluate` call."""

    class_weights: tuple[float, ...] | None = None

    def weights_of_stages(self, training: bool) -> np.ndarray | None:
        """As in Keras, a validation is not weighted."""
        return np.array(self.class_weights, "float32") if training and self.class_weights else None

    def _weigh(self, given: Any) -> None:
        weights = weights_by_stage(given)
        if weights is not None and (np.shape(weights) != (len(STAGES),) or min(weights) < 0):
            raise SleepnetError(
                f"class_weight={given!r}: give a dict of weights from 0 up, by stage."
            )
        if (weights := None if weights is None else tuple(weights)) != self.class_weights:
            self.class_weights, self.train_function = weights, None
            backends.current().forget_traces()

    def mark_weights(self) -> None:
        """So that a model which takes over one of its layers knows what has shaped that."""
        for weight in self.weights:
            weight.shaped_by = self.about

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
        # On TensorFlow, the layers compile those parts for which it pays.
        options = {"jit_compile": False if runtime.on_tensorflow() else "auto"} | options
        options = options | {"weighted_metrics": metrics or None}
        super().compile(optimizer, loss, **options)
        self.loss = loss  # Keras would keep that of an earlier call

    def compile_from_config(self, config: dict[str, Any]) -> None:
        """Keras leaves this to any model that has a `compile` of its own."""
        self.compile(**keras.saving.deserialize_keras_object(config))
        self.optimizer.build(self.trainable_variables)

    def fit(self, *arguments: Any, **options: Any) -> Any:
        if self.scaler is not None and not (self.about.rates or self.about.licence):
            log.warning("The model's inputs are not scaled. Call model.adapt(train) before fit.")
        data = arguments[0] if arguments else options.get("x")
        if hasattr(data, "element_spec") or hasattr(data, "has_own_order"):
            options.setdefault("shuffle", False)  # `windows` has settled their order
        self._weigh(options.pop("class_weight", None))
        # A callback may choose the weights by the validation.
        held_out = options.get("validation_data") if options.get("callbacks") else None
        if nights := _nights_behind(data) + _nights_behind(held_out):
            self.about.note_nights(nights)
            self.mark_weights()
        return super().fit(*arguments, **options)

    def train_step(self, *arguments: Any) -> Any:
        """The batch is the last argument on every backend."""
        return super().train_step(*arguments[:-1], self._for_own_loss(arguments[-1]))

    def test_step(self, *arguments: Any) -> Any:
        return super().test_step(*arguments[:-1], self._for_own_loss(arguments[-1]))

    def _for_own_loss(self, batch: Any) -> Any:
        """A network's own loss needs more than its logits, so the stages go into its `call`."""
        if self.loss is not None:
            return batch
        windows, stages, weights = keras.utils.unpack_x_y_sample_weight(batch)
        if stages is None:
            raise SleepnetError("The windows have no stages. Take them from dataset.windows.")
        labels = ops.reshape(ops.cast(stages, "int32"), [-1, len(self.output_offsets)])
        if weights is not None:
            scored = ops.reshape(weights, [ops.shape(labels)[0], -1])
            backends.current().check(ops.all((scored == 0) | (scored == 1)), _WEIGHTS_NEED_A_LOSS)
            labels = ops.where(scored > 0, labels, UNSCORED)
        return {"windows": windows, "labels": labels}, stages, weights

    def logits_with_own_loss(self, windows: Tensor, labels: Tensor, training: bool) -> Tensor:
        margin = (len(self.label_offsets) - len(self.output_offsets)) // 2
        labels = ops.pad(labels, [[0, 0], [margin, margin]], constant_values=UNSCORED)
        loss, logits = self.loss_and_logits(self.project(windows), labels, training)
        self.add_loss(loss)
        return logits

    def compute_loss(
        self,
        x: Any = None,
        y: Any = None,
        y_pred: Any = None,
        sample_weight: Any = None,
        training: bool = True,
    ) -> Tensor:
        if self.loss is not None:
            if (weights := self.weights_of_stages(training)) is not None:
                each = ops.take(weights, ops.cast(y, "int32"))
                sample_weight = each if sample_weight is None else each * sample_weight
            return super().compute_loss(x, y, y_pred, sample_weight, training)
        loss = with_penalty(self, sum(self.losses), self.about.training or {})
        return self._aggregate_additional_loss(ops.convert_to_tensor(loss, "float32"))
