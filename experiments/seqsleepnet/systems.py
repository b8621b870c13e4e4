"""The sequence models that the SeqSleepNet paper compares."""

from typing import Any

from sleepnet.reproduction import Run, Study, recipe_for, sequence

LENGTHS = (10, 20, 30)


def _sequence_run(
    study: Study, model: str, length: int, channels: int | None = None, **options: Any
) -> Run:
    """Under `quick`, a batch of L = 20 holds as many epochs as the recipe's own. No other length
    gets fewer epochs, or fewer sequences, since a small batch would hold it back."""
    settings = {}
    if study.recipe == "quick":
        recipe = recipe_for(model, "quick")
        settings["batch_size"] = recipe.batch_size * recipe.window_epochs // min(length, 20)
    options |= sequence(length)
    return study.run(model, channels, settings=settings, **options)


def seqsleepnet(study: Study, length: int = 20, depth: int = 1, channels: int | None = None) -> Run:
    return _sequence_run(study, "seqsleepnet", length, channels, depth=depth)


def deepsleepnet(study: Study, length: int = 20) -> Run:
    return _sequence_run(study, "e2e-deepsleepnet", length)
