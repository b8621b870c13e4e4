"""The sleep statistics of a clinical report."""

import numpy as np

from sleepnet.stages import REM, STAGES, UNSCORED, W


def sleep_statistics(stages: np.ndarray, epoch_seconds: float) -> dict[str, float | None]:
    """For the epochs from lights off to lights on. None marks what is undefined.

    Sleep begins with the first epoch of any sleep stage, and REM latency counts from there.
    Wake after sleep onset ends with the last epoch of sleep, and the final wake follows it.
    """
    minutes = epoch_seconds / 60
    asleep, dreaming = np.flatnonzero(stages > W), np.flatnonzero(stages == REM)
    period = stages[asleep[0] : asleep[-1] + 1] if len(asleep) else None
    values = {
        "time_in_bed_min": len(stages) * minutes,
        "total_sleep_time_min": len(asleep) * minutes,
        "sleep_efficiency_pct": 100 * len(asleep) / len(stages) if len(stages) else None,
        "sleep_latency_min": asleep[0] * minutes if len(asleep) else None,
        "rem_latency_min": (dreaming[0] - asleep[0]) * minutes if len(dreaming) else None,
        "wake_after_sleep_onset_min": None if period is None else (period == W).sum() * minutes,
        "final_wake_min": None if period is None else (stages[asleep[-1] :] == W).sum() * minutes,
        "unscored_min": (stages == UNSCORED).sum() * minutes,
    }
    for stage, name in enumerate(STAGES):
        count = (stages == stage).sum()
        values[f"{name}_min"] = count * minutes
        if stage != W:
            values[f"{name}_pct"] = 100 * count / len(asleep) if len(asleep) else None
    return {name: None if value is None else float(value) for name, value in values.items()}
