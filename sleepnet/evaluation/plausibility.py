"""Notice a scored night that no sleeper is likely to have had."""

import numpy as np

from sleepnet.stages import N1, N2, N3, REM, STAGES, UNSCORED, W

_FEWEST_EPOCHS = 240  # a nap may well be all one stage
# The largest share of a night's sleep that each stage plausibly takes, well beyond usual values.
_LARGEST_SHARES = {N1: 0.7, N2: 0.97, N3: 0.7, REM: 0.7}
_MOST_WAKE, _MOST_CHANGES = 0.97, 0.5


def implausibility(stages: np.ndarray) -> str | None:
    """What is odd about these stages, in words."""
    stages = stages[stages != UNSCORED]
    if len(stages) < _FEWEST_EPOCHS:
        return None
    if (wake := np.mean(stages == W)) > _MOST_WAKE:
        return f"{wake:.0%} of the epochs are wake"
    if (changes := np.mean(np.diff(stages) != 0)) > _MOST_CHANGES:
        return f"the stage changes after {changes:.0%} of the epochs"
    sleep = stages[stages != W]
    for stage, largest in _LARGEST_SHARES.items() if len(sleep) >= _FEWEST_EPOCHS / 2 else ():
        if (share := np.mean(sleep == stage)) > largest:
            return f"{share:.0%} of the sleep is {STAGES[stage]}"
    return None
