"""Check the arguments that several public functions share."""

import os
from collections.abc import Sequence
from numbers import Integral
from pathlib import Path

from sleepnet.errors import SleepnetError
from sleepnet.stages import ROLES

PathLike = str | os.PathLike[str]


def as_roles(channels: str | Sequence[str]) -> tuple[str, ...]:
    """In the order that every network reads them."""
    listed = channels.split(",") if isinstance(channels, str) else list(channels)
    named = [str(role).strip().lower() for role in listed]
    if not named or not set(named) <= set(ROLES) or len(set(named)) < len(named):
        raise SleepnetError(f"channels={channels!r}: give a list from {', '.join(ROLES)}.")
    return tuple(role for role in ROLES if role in named)


def as_path(path: PathLike | None) -> Path | None:
    return None if path is None else Path(path)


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
