"""The systems that the TBME paper compares, and the ways it reads their outputs."""

from collections.abc import Sequence

import numpy as np

from sleepnet.reproduction import METHODS, Measurement, Reproduction, Run, SystemRow

SCHEMES = {"One-to-many": "multitask", "One-to-one": "one-to-one", "Many-to-one": "many-to-one"}
BASES = {"1-max CNN": "cnn", "deep CNN": "deep-cnn"}
HEADS = {"Left": -1, "Own": 0, "Right": 1}
VOTES = {f"{method.capitalize()} vote": method for method in reversed(METHODS)}
READINGS: dict[str, int | str] = {**HEADS, **VOTES}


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


def matrices_by(reproduction: Reproduction, runs: Sequence[Run], rule: int | str) -> np.ndarray:
    """Of a vote among the heads of these runs, or of the head with this offset on its own task."""
    result = reproduction.finished(runs[0])
    reference = None if isinstance(rule, str) else result.neighbour(rule)
    return result.matrices(reproduction.read_heads(runs, rule), reference)


def reading(reproduction: Reproduction, row: str, runs: Sequence[Run], how: str) -> SystemRow:
    """`how` is one of the READINGS."""
    return SystemRow(
        row, runs[0], lambda _: Measurement.of(matrices_by(reproduction, runs, READINGS[how]))
    )
