"""RobustSleepNet's passes over a night. Each lays its windows end to end, a little later than the
pass before, and the probabilities of all passes are averaged."""

from collections.abc import Callable

import numpy as np

from sleepnet.features.robust_view import SILENCE, WINDOW_EPOCHS
from sleepnet.stages import STAGES

PASSES = 7
_PADDING = 30  # the authors count windows from this many silent epochs before the night
_WINDOWS_AT_ONCE = 12

# Epochs, and the rows of each member's windows (members, windows, 21), to log-probabilities.
RunMembers = Callable[[np.ndarray, np.ndarray], np.ndarray]


def staggered_probabilities(
    run: RunMembers,
    members: int,
    stretch: np.ndarray,
    position: int = 0,
    passes: int = PASSES,
    *,
    silent_ends: bool = False,
) -> np.ndarray:
    """For the epochs of one unbroken `stretch`, which begins at that `position` in the night.

    The members share the passes evenly. Beyond each end the epochs are mirrored. The authors have
    `silent_ends` instead, which enter each window's scaling and turn the epochs near them to wake.
    """
    passes, count = -(-passes // members) * members, len(stretch)
    shifts = (np.arange(passes) * WINDOW_EPOCHS // passes - _PADDING - position) % WINDOW_EPOCHS
    total, size = np.zeros((count, len(STAGES))), max(1, _WINDOWS_AT_ONCE * members // passes)
    starts = np.arange(-WINDOW_EPOCHS, count, WINDOW_EPOCHS)
    for part in np.array_split(starts, -(-len(starts) // size)):
        windows = shifts[:, None, None] + part[:, None] + np.arange(WINDOW_EPOCHS)
        windows = windows.reshape(members, -1, WINDOW_EPOCHS)
        rows = np.arange(windows.min(), windows.max() + 1)
        epochs = stretch[mirrored(rows, count)]
        if silent_ends:
            epochs[(rows < 0) | (rows >= count)] = SILENCE
        found = np.exp(run(epochs, windows - rows[0]))
        inside = (windows >= 0) & (windows < count)
        np.add.at(total, windows[inside], found[inside])
    return total / total.sum(axis=1, keepdims=True)


def mirrored(rows: np.ndarray, count: int) -> np.ndarray:
    folded = rows % (2 * count)
    return np.minimum(folded, 2 * count - 1 - folded)
