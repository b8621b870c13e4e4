"""A researcher's own Keras model, fitted to the shape that the trainer knows."""

from contextlib import suppress
from typing import Any

import keras
from keras import ops

from sleepnet.layers.base import Tensor, registered
from sleepnet.layers.standardise import Standardise
from sleepnet.models.stager import Stager
from sleepnet.stages import STAGES


@registered
class CustomStager(Stager):
    """Wraps `inner`, which reads standardised values with the channels last."""

    def __init__(self, inner: Any, gives_probabilities: bool, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if isinstance(inner, dict):
            inner = keras.saving.deserialize_keras_object(inner, safe_mode=True)
        self.inner, self.gives_probabilities = inner, gives_probabilities
        self.scaler = Standardise(self.epoch_shape[1:])

    def get_config(self) -> dict[str, Any]:
        inner = None  # its weights are stored all the same
        with suppress(NotImplementedError, TypeError, ValueError):
            inner = keras.saving.serialize_keras_object(self.inner)
        return super().get_config() | {"inner": inner}

    def decode(self, encoded: Tensor, training: bool = False) -> Tensor:
        channels_last = ops.transpose(encoded, [0, 1, 2, 4, 3])
        inputs = ops.reshape(channels_last, [-1, *self.inner.input_shape[1:]])
        outputs = ops.cast(self.inner(inputs, training=training), "float32")
        outputs = ops.reshape(outputs, [-1, len(self.output_offsets), len(STAGES)])
        return ops.log(outputs + 1e-12) if self.gives_probabilities else outputs

    def objective(self, windows: Tensor, labels: Tensor, training: bool = True) -> Tensor:
        """Under `fit`, Keras adds the inner model's own losses itself."""
        return super().objective(windows, labels, training) + sum(self.inner.losses)
