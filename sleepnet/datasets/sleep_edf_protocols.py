"""Which epochs of a Sleep-EDF cassette night each paper keeps."""

import numpy as np

from sleepnet.datasets.tables import read_facts
from sleepnet.errors import SleepnetError
from sleepnet.signals.clock import DAY, parse_clock
from sleepnet.stages import EPOCH_SECONDS, UNSCORED, W

# Each protocol with the epochs it keeps of the 39 nights.
PROTOCOLS = {
    "in-bed": 38_150,
    "in-bed-30": 42_830,
    "in-bed-30-published": 46_236,
    "sleep-30": 42_308,
}
_MARGIN = 60  # epochs in 30 minutes


def lights() -> dict[str, tuple[float, ...]]:
    """For each night: start, lights off and lights on, in seconds of the day."""
    return {
        row["night"]: tuple(
            clock.seconds for text in list(row.values())[1:] if (clock := parse_clock(text))
        )
        for row in read_facts("sleep_edf_lights.csv")
    }


def check_protocol(protocol: str) -> None:
    if protocol not in PROTOCOLS:
        raise SleepnetError(f"--protocol {protocol}: choose from {', '.join(PROTOCOLS)}.")


def kept_epochs(file_name: str, stages: np.ndarray, protocol: str) -> np.ndarray:
    """Indices of the epochs that the protocol keeps. Unscored epochs are never among them."""
    check_protocol(protocol)
    valid = np.flatnonzero(stages != UNSCORED)
    if protocol == "sleep-30":
        # The margin is counted after unscored epochs have gone.
        asleep = np.flatnonzero(stages[valid] != W)
        if not len(asleep):
            return valid[:0]
        return valid[max(0, asleep[0] - _MARGIN) : asleep[-1] + _MARGIN + 1]
    if file_name[:6].upper() not in lights():
        raise SleepnetError(
            f"{file_name}: the protocol {protocol} needs the lights times of one of the 39 "
            "Sleep-EDF nights, found by PhysioNet's file name. Use --protocol sleep-30 for others."
        )
    start, off, on = lights()[file_name[:6].upper()]
    first, last = ((time - start) % DAY // EPOCH_SECONDS for time in (off, on))
    if protocol != "in-bed":
        first, last = first - _MARGIN, last + _MARGIN
    if protocol == "in-bed-30-published" and off < _MARGIN * EPOCH_SECONDS:
        first = 0  # the authors' margin crosses midnight here, and falls back to the start
    return valid[(valid >= first) & (valid < last)]
