"""The sequence models that the SeqSleepNet paper compares."""

from typing import Any

from sleepnet.reproduction import Run, Study, sequence

LENGTHS = (10, 20, 30)
_QUICK_EPOCHS = {"seqsleepnet": 240, "e2e-deepsleepnet": 120}  # in a batch
_QUICK_STEPS = 300


def _sequence_run(study: Study, model: str, length: int, **options: Any) -> Run:
    """Under `quick`, every length gets the same small budget of epochs."""
    budget = {"batch_size": _QUICK_EPOCHS[model] // length, "max_steps": _QUICK_STEPS}
    settings = budget if study.recipe == "quick" else {}
    options |= sequence(length)
    return study.run(model, None, settings=settings, **options)


def seqsleepnet(study: Study, length: int = 20, depth: int = 1) -> Run:
    return _sequence_run(study, "seqsleepnet", length, depth=depth)


def deepsleepnet(study: Study, length: int = 20) -> Run:
    return _sequence_run(study, "e2e-deepsleepnet", length)
