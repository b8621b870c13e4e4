"""One colour for each stage throughout, and a night's spectrogram as a picture."""

import io

import numpy as np
from PIL import Image

STAGE_COLOURS = ("#E69F00", "#56B4E9", "#0072B2", "#2B2D6E", "#CC79A7")
LEVELS = np.array([4, 2, 1, 0, 3])  # in a hypnogram, from the top: W, REM, N1, N2, N3

# From little power to much. The lightness rises throughout, so it prints in grey too.
_POWER = np.array([(0, 0, 10), (70, 20, 120), (175, 55, 120), (250, 135, 95), (252, 250, 190)])
_ABSENT = 255


def spectrogram_png(decibels: np.ndarray) -> bytes:
    """One column for each row of (epochs, bins). An epoch of NaN is transparent."""
    low, high = np.nanpercentile(decibels, [5, 99]) if np.isfinite(decibels).any() else (0, 1)
    shares = np.clip((decibels - low) / (high - low or 1), 0, 1)
    levels = np.where(np.isnan(shares), _ABSENT, shares * (_ABSENT - 1)).astype(np.uint8)
    picture = Image.fromarray(levels.T[::-1])
    steps, anchors = np.linspace(0, 1, 256), np.linspace(0, 1, len(_POWER))
    palette = np.stack([np.interp(steps, anchors, part) for part in _POWER.T], axis=1)
    picture.putpalette(palette.astype(np.uint8).tobytes())
    picture.save(file := io.BytesIO(), "png", transparency=_ABSENT, compress_level=1)
    return file.getvalue()
