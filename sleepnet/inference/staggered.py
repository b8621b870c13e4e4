"""RobustSleepNet's passes over a night. Each lays its windows end to end, a little later than the
pass before, and the probabilities of all passes are averaged."""

from collections.abc import Callable

import numpy as np

from sleepnet.datasets.night import segment_slices
from sleepnet.features.robust_view import SILENCE, WINDOW_EPOCHS
from sleepnet.features.store import EpochStore
from sleepnet.stages import STAGES

PASSES = 7
_PADDING = 30  # the authors count windows from this many silent epochs before the night
_WINDOWS_AT_ONCE = 12

# Epochs, and the rows of each member's windows (members, windows, 21), to log-probabilities.
RunMembers = Callable[[np.ndarray, np.ndarray], np.ndarray]


def staggered_probabilities(
    run: RunMembers, members: int, store: EpochStore, passes: int = PASSES
) -> np.ndarray:
    """The members share the passes evenly. Beyond the ends of a stretch lies silence."""
    passes = -(-passes // members) * members
    shifts = (
        np.arange(passes) * WINDOW_EPOCHS // passes - _PADDING
    ) % WINDOW_EPOCHS - WINDOW_EPOCHS
    total, size = np.zeros((len(store), len(STAGES))), max(1, _WINDOWS_AT_ONCE * members // passes)
    for stretch in segment_slices(store.first):
        starts = np.arange(stretch.start, stretch.stop + WINDOW_EPOCHS, WINDOW_EPOCHS)
        for part in np.array_split(starts, -(-len(starts) // size)):
            windows = shifts[:, None, None] + part[:, None] + np.arange(WINDOW_EPOCHS)
            windows = windows.reshape(members, -1, WINDOW_EPOCHS)
            rows = np.arange(windows.min(), windows.max() + 1)
            epochs = store.take(rows.clip(stretch.start, stretch.stop - 1))
            epochs[(rows < stretch.start) | (rows >= stretch.stop)] = SILENCE
            found = np.exp(run(epochs, windows - rows[0]))
            inside = (windows >= stretch.start) & (windows < stretch.stop)
            np.add.at(total, windows[inside], found[inside])
    return total / total.sum(axis=1, keepdims=True)
