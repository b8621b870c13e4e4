from typing import Any

import numpy as np
import tensorflow as tf

from sleepnet.features.shapes import unit_area_triangles, whole_bin_triangles
from sleepnet.features.spectrogram import BINS
from sleepnet.layers.base import Layer, normal, registered
from sleepnet.layers.standardise import Standardise

_SHAPES = {"unit-area": unit_area_triangles, "whole-bin": whole_bin_triangles}


@registered
class Filterbank(Layer):
    """One learned bank for each channel: σ(W) ⊙ S, equation (7) of EMBC and (1) of SeqSleepNet.

    The sigmoid keeps it non-negative and the triangles S keep it band-limited and in order.
    Input (..., channels, 129); output (..., channels × filters).

    Example:
        Filterbank(20, "unit-area")(np.zeros((8, 29, 2, 129)))  # (8, 29, 40)
    """

    def __init__(self, filters: int, triangles: str, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.filters, self.triangles = filters, triangles
        self._shape: np.ndarray = _SHAPES[triangles](filters)

    def build(self, input_shape: tuple[Any, ...]) -> None:
        self.gain = self.add_weight((input_shape[-2], BINS, self.filters), normal(1.0), name="gain")

    def banks(self) -> tf.Tensor:
        """(channels, 129, filters)."""
        gain = tf.sigmoid(self.gain)
        return gain * tf.cast(self._shape, gain.dtype)

    def call(self, spectra: tf.Tensor, scaler: Standardise | None = None) -> tf.Tensor:
        """A `scaler` acts on the bins first. It is folded into the banks, which saves a pass."""
        banks, count = self.banks(), spectra.shape[-2]
        if scaler is not None:
            banks = banks / tf.cast(scaler.spread, banks.dtype)[..., None]
        # One block-diagonal product: its zeros cost less than splitting the channels apart.
        blocks = banks[:, :, None] * tf.eye(count, dtype=banks.dtype)[:, None, :, None]
        outputs = tf.reshape(spectra, [-1, count * BINS]) @ tf.reshape(blocks, [count * BINS, -1])
        if scaler is not None:
            shift = tf.einsum("cb,cbf->cf", tf.cast(scaler.centre, banks.dtype), banks)
            outputs = tf.nn.bias_add(outputs, -tf.reshape(shift, [-1]))
        return tf.reshape(outputs, [-1, *spectra.shape[1:-2], count * self.filters])
