"""Where the windows of epochs lie. A window's anchor is the epoch that its offsets count from."""

import numpy as np

from sleepnet.features.store import EpochStore


def all_anchors(store: EpochStore, sequence_length: int = 1) -> np.ndarray:
    """Every window that fits in its stretch, and one for a stretch that is too short."""
    rows = np.arange(len(store))
    return rows[(rows + sequence_length - 1 <= store.last) | (rows == store.first)]


def tiled_anchors(store: EpochStore, sequence_length: int, *, cover_start: bool) -> np.ndarray:
    """Windows end to end, counted from the end of each stretch."""
    rows = np.arange(len(store))
    fits = (store.last + 1 - rows) % sequence_length == 0
    is_short = store.last + 1 - store.first < sequence_length
    return rows[fits | ((rows == store.first) & (is_short | cover_start))]


def in_parts(values: np.ndarray, size: int) -> list[np.ndarray]:
    return [values[first : first + size] for first in range(0, len(values), size)]
