"""Check the arguments that several public functions share."""

import os
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

from sleepnet.datasets.named import BY_DATASET
from sleepnet.errors import SleepnetError
from sleepnet.stages import CLASSES, ROLES, role_of

PathLike = str | os.PathLike[str]
Labels = str | Sequence[str] | None
OptionValue = str | float | Mapping[int, str] | None  # of an option that settles a hypnogram


def as_channels(channels: str | Sequence[str]) -> tuple[str, ...]:
    """In the order that every network reads them: by role, and a role's leads as they are given."""
    listed = channels.split(",") if isinstance(channels, str) else as_list(channels)
    parts = [[part.strip() for part in str(channel).partition(":")] for channel in listed]
    named = [role.lower() + colon + lead for role, colon, lead in parts]
    roles = list(map(role_of, named))
    is_plain = all(lead[:1] not in ("", "#") for _, colon, lead in parts if colon)
    if not (named and is_plain and set(roles) <= set(ROLES)):
        raise SleepnetError(
            f"channels={channels!r}: give a list from {', '.join(ROLES)}. A role may name its lead "
            "by a label, as in eeg:Pz-Oz."
        )
    if len({*map(str.casefold, named)}) < len(named) or any(roles.count(n) > 1 for n in named):
        raise SleepnetError(
            f"channels={channels!r}: give each channel once. Several of one role must all name "
            "their leads, as in eeg:Fpz-Cz,eeg:Pz-Oz."
        )
    return tuple(sorted(named, key=lambda channel: ROLES.index(role_of(channel))))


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


def as_folds(folds: object) -> int | str | None:
    if isinstance(folds, str):
        return one_of("folds", folds, [BY_DATASET])
    return None if folds is None else whole_number("folds", folds, 2)


def as_classes(classes: object) -> int | None:
    if classes is not None and classes not in tuple(CLASSES):
        raise SleepnetError(f"classes={classes!r}: choose from 2, 3, 4 and 5.")
    return None if classes is None else whole_number("classes", classes, 2)


def is_mixed(precision: str) -> bool:
    return one_of("precision", precision, ("float32", "mixed")) == "mixed"


def whole_numbers(name: str, values: object, least: int) -> list[int]:
    return [whole_number(name, value, least) for value in as_list(values)]


def optional_path(name: str, path: object) -> Path | None:
    return None if path is None else as_path(name, path)
