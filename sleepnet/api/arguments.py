"""Check the arguments that several public functions share."""

import os
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

from sleepnet.errors import SleepnetError
from sleepnet.stages import ROLES

PathLike = str | os.PathLike[str]
Labels = str | Sequence[str] | None
OptionValue = str | float | Mapping[int, str] | None  # of an option that settles a hypnogram


def as_roles(channels: str | Sequence[str]) -> tuple[str, ...]:
    """In the order that every network reads them."""
    listed = channels.split(",") if isinstance(channels, str) else as_list(channels)
    named = [str(role).strip().lower() for role in listed]
    if not named or not set(named) <= set(ROLES) or len(set(named)) < len(named):
        raise SleepnetError(f"channels={channels!r}: give a list from {', '.join(ROLES)}.")
    return tuple(role for role in ROLES if role in named)


def as_list(values: Any) -> list[Any]:
    """One value stands for a list of one, and None for an empty one."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [] if values is None else [values]
    return list(values)


def as_labels(**given: Labels) -> dict[str, tuple[str, ...]]:
    """The channels that were named for each role."""
    labels = {role: tuple(dict.fromkeys(filter(None, as_list(v)))) for role, v in given.items()}
    for role, own in labels.items():
        if not all(isinstance(label, str) for label in own) or isinstance(given[role], Integral):
            raise SleepnetError(
                f"{role}={given[role]!r}: give a label, or a position such as '#3'."
            )
    return {role: own for role, own in labels.items() if own}


def as_path(name: str, path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise SleepnetError(f"{name}: give a path, not this {type(path).__name__}.")
    return Path(path)


def whole_number(name: str, value: object, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise SleepnetError(f"{name}={value!r}: give a whole number from {least} up.")
    return int(value)


def one_of(name: str, value: str, words: Sequence[str]) -> str:
    if value not in words:
        raise SleepnetError(f"{name}={value!r}: choose from {', '.join(words)}.")
    return value


def is_mixed(precision: str) -> bool:
    return one_of("precision", precision, ("float32", "mixed")) == "mixed"


def whole_numbers(name: str, values: object, least: int) -> list[int]:
    return [whole_number(name, value, least) for value in as_list(values)]


def optional_path(name: str, path: object) -> Path | None:
    return None if path is None else as_path(name, path)
