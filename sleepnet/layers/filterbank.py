from typing import Any

import numpy as np
from keras import ops

from sleepnet.features.spectrogram import BINS, unit_area_triangles, whole_bin_triangles
from sleepnet.layers.base import Layer, Tensor, normal, registered
from sleepnet.layers.standardise import Standardise

_SHAPES = {"unit-area": unit_area_triangles, "whole-bin": whole_bin_triangles}


@registered
class Filterbank(Layer):
    """One learned filter bank for each channel: equation (7) of EMBC and (1) of SeqSleepNet.

        output = spectrum · (σ(W) ⊙ S)

    The sigmoid keeps the bank non-negative, and the triangles S keep each filter in its own band.
    Input (..., 129, channels) or (..., channels, 129); output (..., channels × filters).

    Args:
        filters: those of each channel's bank (M).
        triangles: "unit-area" as in EMBC and TBME, or "whole-bin" as in SeqSleepNet.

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

    def banks(self) -> Tensor:
        """(channels, 129, filters)."""
        gain = ops.sigmoid(self.gain)
        return gain * ops.convert_to_tensor(self._shape, gain.dtype)

    def call(self, spectra: Tensor, scaler: Standardise | None = None) -> Tensor:
        """A `scaler` acts on the bins first. It is folded into the banks, which saves a pass."""
        spectra = spectra if spectra.shape[-1] == BINS else ops.swapaxes(spectra, -1, -2)
        banks, count = self.banks(), spectra.shape[-2]
        if scaler is not None:
            banks = banks / ops.cast(scaler.spread, banks.dtype)[..., None]
        # One block-diagonal product: its zeros cost less than splitting the channels apart.
        blocks = banks[:, :, None] * ops.eye(count, dtype=banks.dtype)[:, None, :, None]
        rows = ops.reshape(spectra, [-1, count * BINS])
        outputs = ops.matmul(rows, ops.reshape(blocks, [count * BINS, -1]))
        if scaler is not None:
            shift = ops.einsum("cb,cbf->cf", ops.cast(scaler.centre, banks.dtype), banks)
            outputs = ops.add(outputs, -ops.reshape(shift, [-1]))
        return ops.reshape(outputs, [-1, *ops.shape(spectra)[1:-2], count * self.filters])

    def compute_mask(self, inputs: Tensor, previous_mask: Tensor | None = None) -> Tensor | None:
        """Keras's `Masking` leaves the axis of the bins or of the channels in its mask."""
        if previous_mask is None or len(previous_mask.shape) < len(inputs.shape) - 1:
            return previous_mask
        return ops.any(previous_mask, axis=-1)

    def compute_output_shape(self, input_shape: tuple[Any, ...]) -> tuple[Any, ...]:
        return (*input_shape[:-2], input_shape[-2] * input_shape[-1] // BINS * self.filters)
