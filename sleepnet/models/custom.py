"""A researcher's own Keras model, fitted to the shape that the trainer knows."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import keras
from keras import ops

from sleepnet.errors import SleepnetError
from sleepnet.features.spectrogram import FRAMES
from sleepnet.layers.attention import AttentionPooling
from sleepnet.layers.base import Tensor, registered
from sleepnet.layers.standardise import Standardise
from sleepnet.models.stager import Stager
from sleepnet.stages import STAGES


@registered
class CustomStager(Stager):
    """Wraps `inner`, which reads standardised values with the channels last."""

    def __init__(self, inner: Any, gives_probabilities: bool, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.inner, self.gives_probabilities = inner, gives_probabilities
        self.scaler = Standardise(self.epoch_shape[1:])
        self.own_loss: Callable[..., Tensor] | None = None  # a file does not hold it

    def get_config(self) -> dict[str, Any]:
        inner = None  # its weights are stored all the same
        with suppress(NotImplementedError, TypeError, ValueError):
            inner = keras.saving.serialize_keras_object(self.inner)
            inner.pop("compile_config", None)  # scoring needs no loss, and would refuse its code
        return super().get_config() | {"inner": inner}

    def inner_inputs(self, encoded: Tensor) -> Tensor:
        channels_last = ops.transpose(encoded, [0, 1, 2, 4, 3])
        return ops.reshape(channels_last, [-1, *self.inner.input_shape[1:]])

    def inputs_of(self, windows: Tensor) -> Tensor:
        """What `inner` reads, from the inputs of `SleepDataset.windows`."""
        return self.inner_inputs(self.encode_windows(ops.convert_to_tensor(windows), False))

    def compile(self, optimizer: Any = None, loss: Any = None, **options: Any) -> None:
        """By default with the optimiser that `inner` was compiled with."""
        super().compile(
            optimizer or getattr(self.inner, "optimizer", None) or "adam", loss, **options
        )

    def fit(self, *arguments: Any, **options: Any) -> Any:
        self.refuse_own_step()
        return super().fit(*arguments, **options)

    def refuse_own_step(self) -> None:
        if type(self.inner).train_step is not keras.Model.train_step:
            raise SleepnetError(
                "The model has a train_step of its own, which would not be run. Give crossval or "
                "train a fit= function that calls model.inner.fit on model.inputs_of(windows)."
            )

    def decode(self, encoded: Tensor, training: bool = False) -> Tensor:
        return self._as_logits(self.inner(self.inner_inputs(encoded), training=training))

    @property
    def has_attention(self) -> bool:
        return len(self._poolings()) == 1 and len(self.input_offsets) == 1

    def attention(self, epochs: Tensor) -> Tensor:
        """The weight of each frame, (epochs, 29)."""
        (pooling,) = self._poolings()
        before = keras.Model(self.inner.inputs[0], pooling.input)
        return pooling.attention(before(self.inner_inputs(self.encode(epochs)[:, None])))

    def _poolings(self) -> list[AttentionPooling]:
        found = [layer for layer in self.inner.layers if isinstance(layer, AttentionPooling)]
        return [own for own in found if own.input.shape[1] == FRAMES and not own.time_major]

    def _as_logits(self, outputs: Tensor) -> Tensor:
        shape = [-1, len(self.output_offsets), len(STAGES)]
        outputs = ops.reshape(ops.cast(outputs, "float32"), shape)
        return ops.log(outputs + 1e-12) if self.gives_probabilities else outputs

    def loss_and_logits(
        self, windows: Tensor, labels: Tensor, training: bool
    ) -> tuple[Tensor, Tensor]:
        if self.own_loss is None:
            return super().loss_and_logits(windows, labels, training)
        inputs = self.inner_inputs(self.encode_windows(windows, training))
        outputs = self.inner(inputs, training=training)
        loss = self.own_loss(self.inner, inputs, outputs, labels, self.weights_of_stages(training))
        return loss, self._as_logits(outputs)

    def objective(self, windows: Tensor, labels: Tensor, training: bool = True) -> Tensor:
        """Under `fit`, Keras adds the inner model's own losses itself."""
        loss = super().objective(windows, labels, training)
        return loss + sum(ops.cast(ops.sum(added), "float32") for added in self.inner.losses)
