"""The options that settle an ambiguous hypnogram. Each applies only where a file leaves doubt."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from sleepnet.errors import SleepnetError
from sleepnet.hypnograms.labels import parse_stage_codes
from sleepnet.hypnograms.series import EPOCH_LENGTHS
from sleepnet.stages import MAX_SECONDS
from sleepnet.text import parse_number, plain

TIMES = ("starts", "ends")
TIME_UNITS = ("seconds", "ms", "minutes", "epochs", "elapsed", "clock")
_OF_REVIEWS = ("reviewed_only", "whole_review")
_YES_OR_NO = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}


@dataclass(frozen=True)
class HypnogramOptions:
    """The fields are the command-line options of the same names; see `docs/inputs.md`."""

    stage_codes: str | None = None
    epoch_seconds: int | None = None
    line_seconds: float | None = None
    times: str | None = None
    time_unit: str | None = None
    stage_column: str | None = None
    rater: str | None = None
    sheet: str | None = None
    session: str | None = None
    reviewed_only: bool = False
    whole_review: bool = False
    offset: float | None = None

    def __post_init__(self) -> None:
        if self.stage_codes:
            parse_stage_codes(self.stage_codes)
        if self.epoch_seconds not in (None, *EPOCH_LENGTHS):
            raise SleepnetError(f"--epoch-seconds {self.epoch_seconds}: epochs last 30 or 20 s.")
        seconds = self.line_seconds
        if seconds is not None and not (isinstance(seconds, int | float) and 0 < seconds <= 60):
            raise SleepnetError(f"--line-seconds {seconds}: give a number above 0, up to 60.")
        offset = self.offset
        if offset is not None and not (
            isinstance(offset, int | float) and abs(offset) < MAX_SECONDS
        ):
            raise SleepnetError(f"--offset {offset}: give the seconds from the recording's start.")
        if self.reviewed_only and self.whole_review:
            raise SleepnetError("Give either --reviewed-only or --whole-review, and not both.")
        for name, words in (("times", TIMES), ("time_unit", TIME_UNITS)):
            if getattr(self, name) not in (None, *words):
                option = f"--{name.replace('_', '-')} {getattr(self, name)}"
                raise SleepnetError(f"{option}: choose from {', '.join(words)}.")

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "HypnogramOptions":
        """From the keyword arguments of a public function, which need not be text."""
        if unknown := [name for name in given if name not in OPTIONS]:
            raise SleepnetError(f"{unknown[0]}= is no option. These are: {', '.join(OPTIONS)}.")
        values = {name: v.item() if isinstance(v, np.generic) else v for name, v in given.items()}
        if isinstance(codes := values.get("stage_codes"), Mapping):
            values["stage_codes"] = ",".join(f"{code}={stage}" for code, stage in codes.items())
        for name in ("stage_codes", "stage_column", "rater", "sheet", "session"):
            if values.get(name) is not None:
                values[name] = str(values[name])
        return cls(**values)

    def codes(self, usual: str | None = None, *unscored: int) -> Mapping[int, int] | None:
        """The user's coding, or else the format's `usual` one, with the format's own extras."""
        if not (text := self.stage_codes or usual):
            return None
        return {**dict.fromkeys(unscored, -1), **parse_stage_codes(text)}

    def with_cells(self, cells: Mapping[str, str]) -> "HypnogramOptions":
        """With the values that one line of a cohort gives, under the options' own names."""
        given = {plain(name.replace("-", " ")).replace(" ", "_"): v for name, v in cells.items()}
        changes: dict[str, Any] = {name: given[name] for name in OPTIONS if given.get(name)}
        for name in {"epoch_seconds", "line_seconds", "offset"} & set(changes):
            number = parse_number(changes[name])
            changes[name] = (
                changes[name] if number is None else number if number % 1 else int(number)
            )
        for name in set(_OF_REVIEWS) & set(changes):
            if plain(word := changes[name]) not in _YES_OR_NO:
                raise SleepnetError(f"{name} {word!r}: write yes or no.")
            changes[name] = _YES_OR_NO[plain(word)]
        if any(changes.get(name) for name in _OF_REVIEWS):  # a cell wins over the other's option
            changes = dict.fromkeys(_OF_REVIEWS, False) | changes
        return replace(self, **changes)


OPTIONS = tuple(field.name for field in fields(HypnogramOptions))


def pick(given: str | None, names: list[str], source: object, what: str, option: str) -> int:
    """The position of the one among several that the user named."""
    if len(names) == 1:
        return 0
    for spelling in (str, plain):
        found = [
            i for i, name in enumerate(names) if given and spelling(name) == spelling(str(given))
        ]
        if len(found) == 1:
            return found[0]
    listing = ", ".join(repr(name[:40]) for name in names[:20])
    problem = f"has no single {given!r} among its {what}" if given else f"has several {what}"
    raise SleepnetError(f"{source}: {problem} ({listing}). Choose one with {option} NAME.")
