"""The sequence models that the SeqSleepNet paper compares."""

from typing import Any

from sleepnet.reproduction import Reproduction, Run, recipe_for, sequence

LENGTHS = (10, 20, 30)


def _sequence_run(
    reproduction: Reproduction, model: str, length: int, channels: int | None = None, **options: Any
) -> Run:
    """Under `quick`, a batch of L = 20 holds as many epochs as the recipe's own. No other length
    gets fewer epochs, or fewer sequences, since a small batch would hold it back."""
    settings = {}
    if reproduction.recipe == "quick":
        recipe = recipe_for(model, "quick")
        settings["batch_size"] = recipe.batch_size * recipe.window_epochs // min(length, 20)
    options |= sequence(length)
    return reproduction.run(model, channels, settings=settings, **options)


def seqsleepnet(
    reproduction: Reproduction, length: int = 20, depth: int = 1, channels: int | None = None
) -> Run:
    return _sequence_run(reproduction, "seqsleepnet", length, channels, depth=depth)


def deepsleepnet(reproduction: Reproduction, length: int = 20) -> Run:
    return _sequence_run(reproduction, "e2e-deepsleepnet", length)
