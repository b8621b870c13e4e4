"""The stages, roles and time base that every part of the project shares."""

from collections.abc import Mapping
from typing import Any

from sleepnet.errors import SleepnetError

STAGES = ("W", "N1", "N2", "N3", "REM")
W, N1, N2, N3, REM = range(5)
UNSCORED = -1
UNSCORED_NAME = "unscored"
# For each number of classes: their names, and the class of each stage.
CLASSES = {
    5: (STAGES, (0, 1, 2, 3, 4)),
    4: (("W", "light", "deep", "REM"), (0, 1, 1, 2, 3)),
    3: (("W", "NREM", "REM"), (0, 1, 1, 1, 2)),
    2: (("W", "sleep"), (0, 1, 1, 1, 1)),
}

ROLES = ("eeg", "eog", "emg")

RATE = 100
EPOCH_SECONDS = 30
EPOCH_SAMPLES = RATE * EPOCH_SECONDS

# Above anything a lab records in one piece; a file that claims more is damaged.
MAX_DAYS = 10
MAX_SECONDS = MAX_DAYS * 86_400


def role_of(channel: str) -> str:
    """A network's channel is a role, such as "eeg", or a role and its lead, such as "eeg:Pz-Oz"."""
    return channel.partition(":")[0]


def lead_of(channel: str) -> str:
    """Empty for a bare role, whose lead is chosen in each recording."""
    return channel.partition(":")[2]


def channel_title(channel: str) -> str:
    return f"{role_of(channel).upper()} {lead_of(channel)}".strip()


def stage_name(stage: int) -> str:
    return UNSCORED_NAME if stage == UNSCORED else STAGES[stage]


def weights_by_stage(given: Any) -> Any:
    """A mapping from the stages' names or numbers as a list, with 1 for those that it lacks."""
    if not isinstance(given, Mapping):
        return given
    if unknown := [key for key in given if key not in (*STAGES, *range(len(STAGES)))]:
        raise SleepnetError(
            f"class_weight: {unknown[0]!r} is no stage. Give {', '.join(STAGES)} or 0 to 4."
        )
    return [float(given.get(name, given.get(number, 1))) for number, name in enumerate(STAGES)]
