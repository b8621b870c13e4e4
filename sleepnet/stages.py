"""The stages, roles and time base that every part of the project shares."""

STAGES = ("W", "N1", "N2", "N3", "REM")
W, N1, N2, N3, REM = range(5)
UNSCORED = -1
UNSCORED_NAME = "unscored"

ROLES = ("eeg", "eog", "emg")

RATE = 100
EPOCH_SECONDS = 30
EPOCH_SAMPLES = RATE * EPOCH_SECONDS

# Above anything a lab records in one piece; a file that claims more is damaged.
MAX_DAYS = 10
MAX_SECONDS = MAX_DAYS * 86_400


def stage_name(stage: int) -> str:
    return UNSCORED_NAME if stage == UNSCORED else STAGES[stage]
