"""The systems that the TBME paper compares, and the ways it reads their outputs."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sleepnet.reproduction import METHODS, Measurement, Predictions, Reproduction, Run

SCHEMES = {"One-to-many": "multitask", "One-to-one": "one-to-one", "Many-to-one": "many-to-one"}
BASES = {"1-max CNN": "cnn", "deep CNN": "deep-cnn"}
HEADS = {"Left": -1, "Own": 0, "Right": 1}


def system(
    reproduction: Reproduction, scheme: str, base: str = "1-max CNN", channels: int | None = None
) -> Run:
    return reproduction.run(f"{SCHEMES[scheme]}-{BASES[base]}", channels)


def schemes(reproduction: Reproduction) -> dict[str, Run]:
    """The 1-max CNN in each scheme, on all channels."""
    return {scheme: system(reproduction, scheme) for scheme in SCHEMES}


def with_filters(reproduction: Reproduction, filters: int, channels: int | None = None) -> Run:
    """The multitask CNN with Q filters, narrowed as much as the recipe narrows Q = 1000."""
    full = system(reproduction, "One-to-many").recipe.options["filters_per_width"]
    return reproduction.run(
        "multitask-cnn", channels, filters_per_width=max(1, filters * full // 1000)
    )


def separate_networks(reproduction: Reproduction, base: str) -> dict[str, Run]:
    """One network for each head's task."""
    model = f"one-to-one-{BASES[base]}"
    return {
        head: reproduction.run(model, output_offsets=[offset]) for head, offset in HEADS.items()
    }


def ensemble_heads(reproduction: Reproduction, base: str) -> np.ndarray:
    members = separate_networks(reproduction, base).values()
    return np.concatenate([reproduction.finished(run).heads for run in members], axis=1)


def head_matrices(result: Predictions, offset: int, heads: np.ndarray | None = None) -> np.ndarray:
    heads = result.heads if heads is None else heads
    return result.matrices(heads[:, offset + 1].argmax(axis=1), result.neighbour(offset))


def vote_matrices(result: Predictions, method: str, heads: np.ndarray | None = None) -> np.ndarray:
    return result.matrices(result.voted(method, heads))


def readings(heads: np.ndarray | None = None) -> dict[str, Callable[[Predictions], Measurement]]:
    """Each head on its own task, then both votes. The heads are the run's unless given."""

    def measure(
        matrices: Callable[..., np.ndarray], how: object, result: Predictions
    ) -> Measurement:
        return Measurement.of(matrices(result, how, heads))

    return {head: partial(measure, head_matrices, offset) for head, offset in HEADS.items()} | {
        f"{method.capitalize()} vote": partial(measure, vote_matrices, method)
        for method in reversed(METHODS)
    }
