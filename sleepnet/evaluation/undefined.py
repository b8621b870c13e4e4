"""Which sleep statistics cannot be known, and why. The review page has the same rules."""

from collections.abc import Mapping

import numpy as np

from sleepnet.hypnograms.lights import Period
from sleepnet.signals.faults import runs_of
from sleepnet.stages import STAGES, UNSCORED, W

MOST_MINUTES_OF_DOUBT, _MOST_SHARE_OF_DOUBT = 5, 0.05
_MOST_HOURS_WITHOUT_LIGHTS = 14
_MOVEMENT_SECONDS = 60  # so brief an unscored stretch hides no stage of its own

# The minutes of unbroken sleep that end each latency from lights off.
_FROM_LIGHTS_OFF = {
    "sleep_latency_min": 0,
    "five_minute_sleep_latency_min": 5,
    "persistent_sleep_latency_min": 10,
}
_FROM_ONSET = {"N2_latency_min": "N2", "N3_latency_min": "N3", "rem_latency_min": "REM"}
_TO_LIGHTS_ON = ("final_wake_min", "wake_after_sleep_onset_to_lights_on_min")
_OF_TIME_IN_BED = ("time_in_bed_min", "sleep_efficiency_pct", "W_min", "transitions_W_W")


def unknowable(stages: np.ndarray, epoch_seconds: float, period: Period) -> dict[str, str]:
    """The reason for each statistic that these epochs in bed give, but that may be far off."""
    has_off, has_on = map(bool, period.origins)
    reasons, missed = _hidden_by_unscored(stages, epoch_seconds), missed_minutes(period)
    if missed > MOST_MINUTES_OF_DOUBT:
        reasons |= dict.fromkeys(_FROM_LIGHTS_OFF, "the stages begin over 5 min after lights off")
    if (not has_off or missed > MOST_MINUTES_OF_DOUBT) and (stages[:1] > W).any():
        keys = [*_FROM_LIGHTS_OFF, *_FROM_ONSET, "sleep_onset_time"]
        reasons |= dict.fromkeys(keys, "the stages begin in sleep")
    if not (has_off and has_on) and len(stages) * epoch_seconds > 3600 * _MOST_HOURS_WITHOUT_LIGHTS:
        keys = [*_OF_TIME_IN_BED, *(() if has_off else _FROM_LIGHTS_OFF)]
        keys += () if has_on else _TO_LIGHTS_ON
        reasons |= dict.fromkeys(keys, "over 14 hours, and the lights are not known")
    return reasons


def missed_minutes(period: Period) -> float:
    """From lights off to the first epoch."""
    return (period.seconds[0] - period.stated[0]) / 60 if period.origins[0] else 0.0


def absence(key: str, stages: np.ndarray) -> str:
    """Why a statistic has no value even at face value."""
    if not (stages > W).any():
        return "no sleep"
    if key in _FROM_ONSET:
        return f"no {_FROM_ONSET[key]}"
    if key in _FROM_LIGHTS_OFF:
        return "no unbroken sleep of that length"
    return "no complete cycle" if key == "mean_cycle_min" else "the clock time is not known"


def in_words(reasons: Mapping[str, str]) -> str:
    """For one cell of a table."""
    return " | ".join(
        f"{', '.join(key for key, own in reasons.items() if own == reason)}: {reason}"
        for reason in dict.fromkeys(reasons.values())
    )


def _hidden_by_unscored(stages: np.ndarray, epoch_seconds: float) -> dict[str, str]:
    unscored, asleep, hidden = stages == UNSCORED, stages > W, np.zeros(len(stages), bool)
    for run in runs_of(unscored):
        hidden[run] = (run.stop - run.start) * epoch_seconds > _MOVEMENT_SECONDS

    def earlier(found: np.ndarray, could_be: np.ndarray, minutes: int = 0) -> int:
        """By how many epochs the first stretch of these minutes could begin sooner."""
        length = max(1, round(60 * minutes / epoch_seconds))
        return _first_run(found, length) - _first_run(found | could_be, length)

    moves = {key: earlier(asleep, hidden, minutes) for key, minutes in _FROM_LIGHTS_OFF.items()}
    moves["sleep_onset_time"] = onset = moves["sleep_latency_min"]
    after_onset = hidden & (np.cumsum(asleep) > 0)
    for key, stage in _FROM_ONSET.items():
        moves[key] = max(onset, earlier(stages == STAGES.index(stage), after_onset))
    reasons = {
        key: "unscored epochs could move it by over 5 min"
        for key, epochs in moves.items()
        if epochs * epoch_seconds > 60 * MOST_MINUTES_OF_DOUBT
    }
    in_period = (np.cumsum(asleep) > 0) & (np.cumsum(asleep[::-1])[::-1] > 0)
    parts = {
        "sleep_efficiency_pct": unscored,
        "sleep_maintenance_efficiency_pct": unscored[in_period],
    }
    for key, part in parts.items():
        if len(part) and part.mean() > _MOST_SHARE_OF_DOUBT:
            reasons[key] = "unscored epochs could move it by over 5 points"
    return reasons


def _first_run(marked: np.ndarray, length: int) -> int:
    return next((r.start for r in runs_of(marked) if r.stop - r.start >= length), len(marked))
