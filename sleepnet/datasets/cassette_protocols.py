"""Which epochs of a Sleep-EDF cassette night each paper keeps."""

from typing import NamedTuple

import numpy as np

from sleepnet.datasets.tables import read_facts
from sleepnet.signals.clock import DAY, parse_clock
from sleepnet.stages import EPOCH_SECONDS, UNSCORED, W

_MARGIN = 60  # epochs in 30 minutes


class Lights(NamedTuple):
    """Seconds of the day. `stop` is given where the signal ends within a margin of lights on."""

    start: float
    off: float
    on: float
    stop: float | None = None


def read_lights(table: str) -> dict[str, Lights]:
    return {
        row["night"]: Lights(
            *(clock.seconds for text in list(row.values())[1:] if (clock := parse_clock(text)))
        )
        for row in read_facts(table)
    }


def kept_epochs(stages: np.ndarray, protocol: str | None, lights: Lights | None) -> np.ndarray:
    """Indices of the epochs that the protocol keeps. Unscored epochs are never among them."""
    valid = np.flatnonzero(stages != UNSCORED)
    if protocol == "sleep-30":
        # The margin is counted after unscored epochs have gone.
        asleep = np.flatnonzero(stages[valid] != W)
        if not len(asleep):
            return valid[:0]
        return valid[max(0, asleep[0] - _MARGIN) : asleep[-1] + _MARGIN + 1]
    assert lights is not None
    first, last = ((time - lights.start) % DAY // EPOCH_SECONDS for time in lights[1:3])
    if protocol != "in-bed":
        first, last = first - _MARGIN, last + _MARGIN
    if protocol == "in-bed-30-published" and lights.off < _MARGIN * EPOCH_SECONDS:
        first = 0  # the authors' margin crosses midnight here, and falls back to the start
    if lights.stop is not None:
        last = min(last, (lights.stop - lights.start) % DAY // EPOCH_SECONDS)
    return valid[(valid >= first) & (valid < last)]
