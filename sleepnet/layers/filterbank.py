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
    """One learned filter bank for each channel: equation (7) of EMBC and (1) of SeqSleepNet.

        output = spectrum · (σ(W) ⊙ S)

    The sigmoid keeps the bank non-negative, and the triangles S keep each filter in its own band.
    `triangles` is "unit-area" as in EMBC and TBME, or "whole-bin" as in SeqSleepNet.
    Input (..., 129, channels) or (..., channels, 129); output (..., channels × filters).

    Example:
        >>> Filterbank(20)(keras.Input((29, 129, 2))).shape
        (None, 29, 40)
    """

    def __init__(self, filters: int = 20, triangles: str = "unit-area", **kwargs: Any) -> None:
        super().__init__(**kwargs)
        if triangles not in _SHAPES:
            raise ValueError(f"Expected triangles from {list(_SHAPES)}, got {triangles!r}")
        self.filters, self.triangles = filters, triangles
        self._shape: np.ndarray = _SHAPES[triangles](filters)

    def build(self, input_shape: tuple[Any, ...]) -> None:
        if len(input_shape) < 3 or BINS not in input_shape[-2:]:
            raise ValueError(f"Expected {BINS} bins and an axis of channels, got {input_shape}")
        channels = input_shape[-2] if input_shape[-1] == BINS else input_shape[-1]
        self.gain = self.add_weight((channels, BINS, self.filters), normal(1.0), name="gain")

    def banks(self) -> tf.Tensor:
        """(channels, 129, filters)."""
        gain = tf.sigmoid(self.gain)
        return gain * tf.cast(self._shape, gain.dtype)

    def call(self, spectra: tf.Tensor, scaler: Standardise | None = None) -> tf.Tensor:
        """A `scaler` acts on the bins first. It is folded into the banks, which saves a pass."""
        spectra = spectra if spectra.shape[-1] == BINS else tf.linalg.matrix_transpose(spectra)
        banks, count = self.banks(), spectra.shape[-2]
        if scaler is not None:
            banks = banks / tf.cast(scaler.spread, banks.dtype)[..., None]
        # One block-diagonal product: its zeros cost less than splitting the channels apart.
        blocks = banks[:, :, None] * tf.eye(count, dtype=banks.dtype)[:, None, :, None]
        outputs = tf.reshape(spectra, [-1, count * BINS]) @ tf.reshape(blocks, [count * BINS, -1])
        if scaler is not None:
            shift = tf.einsum("cb,cbf->cf", tf.cast(scaler.centre, banks.dtype), banks)
            outputs = tf.nn.bias_add(outputs, -tf.reshape(shift, [-1]))
        middle = [size or tf.shape(spectra)[1 + i] for i, size in enumerate(spectra.shape[1:-2])]
        return tf.reshape(outputs, [-1, *middle, count * self.filters])

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return (*input_shape[:-2], input_shape[-2] * input_shape[-1] // BINS * self.filters)
