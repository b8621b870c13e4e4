"""Compare two hypnograms, two folders of them, or two results."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet.api.arguments import OptionValue, PathLike, as_classes, as_path
from sleepnet.api.hypnogram import Hypnogram
from sleepnet.api.results import AnyResult, as_result
from sleepnet.errors import SleepnetError, log
from sleepnet.evaluation.metrics import HEADLINE, agreement_line, classes_in_words, summary
from sleepnet.evaluation.predictions import PREDICTIONS_FILE
from sleepnet.evaluation.result import METRICS_FILE, Result, compare_runs
from sleepnet.hypnograms.alignment import starting_at
from sleepnet.hypnograms.folders import hypnograms_in
from sleepnet.hypnograms.labels import names_of_classes
from sleepnet.hypnograms.options import HypnogramOptions
from sleepnet.hypnograms.reading import read_series
from sleepnet.hypnograms.reviews import UNREVIEWED_TRUTH, as_counted, is_reviewed, unreviewed_truths
from sleepnet.hypnograms.series import StageSeries
from sleepnet.stages import CLASSES, STAGES
from sleepnet.text import counted


class Comparison(dict[str, Any]):
    """It has the keys of `sleepnet compare --json`, and prints as that command does."""

    def __init__(self, values: Mapping[str, Any], lines: Sequence[str]) -> None:
        super().__init__(values)
        self._text = "\n".join(lines)

    def __repr__(self) -> str:
        return self._text


def compare(
    first: Hypnogram | AnyResult | PathLike,
    second: Hypnogram | AnyResult | PathLike,
    *,
    classes: int | None = None,
    **options: OptionValue,
) -> Comparison:
    """Compare two hypnograms or two folders of them (the first is the reference), or two results.

    Each is a path, a `Hypnogram`, or what `crossval` or `evaluate` returns. Results get a test that
    is paired by subject, and their differences are the second's minus the first's. `classes`
    joins the stages into 4, 3 or 2, and the other options are those of `read_hypnogram`.
    """
    classes = as_classes(classes)
    given: list[Any] = [first, second]
    are_runs = [
        isinstance(side, AnyResult)
        or (not isinstance(side, Hypnogram) and as_path(name, side).is_dir())
        for name, side in zip(("first", "second"), given, strict=True)
    ]
    if all(are_runs) and not any(map(_is_result, given)):
        return _of_folders(Path(given[0]), Path(given[1]), classes, options)
    if all(are_runs):
        return _of_results(as_result(given[0]), as_result(given[1]), classes)
    if any(are_runs):
        raise SleepnetError(f"{first}, {second}: give two hypnograms or two folders.")
    asked = HypnogramOptions.of(options)
    shared = replace(asked, offset=None, reviewed_only=False, whole_review=False)
    with names_of_classes(classes := classes or len(STAGES)):
        sides = [
            side._series if isinstance(side, Hypnogram) else read_series(Path(side), shared)
            for side in given
        ]
    sides = _as_counted(_with_offset(sides, asked.offset), asked)
    reference, predicted = map(Hypnogram, sides)
    values = predicted.agreement(reference, classes)
    values |= {"classes": classes} if classes < len(STAGES) else {}
    values["unscored"] = len(reference) - values["epochs"]
    lines = [f"{agreement_line(values)}; {values['unscored']:,} unscored in either\n"]
    if unreviewed_truths(*sides):
        values["caveat"] = UNREVIEWED_TRUTH
        lines.insert(0, f"Note that {UNREVIEWED_TRUTH}.")
    return Comparison(values, lines + _matrix_lines(values["confusion"]))


def _matrix_lines(matrix: Sequence[Sequence[int]]) -> list[str]:
    names, _ = CLASSES[len(matrix)]
    rows = zip(("reference", *names), (names, *matrix), strict=True)
    return [f"{name:<10}" + "".join(f"{cell:>7}" for cell in cells) for name, cells in rows]


def _is_result(given: AnyResult | PathLike) -> bool:
    """Even an unfinished one, which is then refused as such."""
    marks = (METRICS_FILE, PREDICTIONS_FILE, "confusion.png", "seed-*")
    return isinstance(given, AnyResult) or any(any(Path(given).glob(mark)) for mark in marks)


def _of_folders(
    first: Path, second: Path, classes: int | None, options: Mapping[str, OptionValue]
) -> Comparison:
    ours, theirs = hypnograms_in(first), hypnograms_in(second)
    if not (shared := sorted(ours.keys() & theirs.keys())):
        raise SleepnetError(
            f"{first}, {second}: no night has a hypnogram in both. Name each file after its night, "
            "or give two folders that `sleepnet crossval` or `sleepnet evaluate` has finished."
        )
    each = {own: compare(ours[own], theirs[own], classes=classes, **options) for own in shared}
    values = summary(np.sum([own["confusion"] for own in each.values()], axis=0))
    values |= {
        key: own[key] for own in each.values() for key in ("classes", "caveat") if key in own
    }
    values |= {"unscored": sum(own["unscored"] for own in each.values()), "per_night": each}
    values["unmatched"] = [str((ours | theirs)[own]) for own in sorted(ours.keys() ^ theirs.keys())]
    lines = [f"Note that {values['caveat']}."] if "caveat" in values else []
    lines += [f"{counted(len(each), 'night')}: {agreement_line(values)}\n"]
    lines += [*_matrix_lines(values["confusion"]), ""]
    lines += [
        f"{own}: {agreement_line(each[own])}"
        for own in sorted(each, key=lambda n: each[n]["kappa"])
    ]
    if values["unmatched"]:
        lines.append(f"\nLeft out, for want of a partner: {', '.join(values['unmatched'])}")
    return Comparison(values, lines)


def _with_offset(sides: list[StageSeries], offset: float | None) -> list[StageSeries]:
    """It moves the side that has no times. Of two alike it moves the shorter, if it is positive."""
    if offset is None:
        return sides
    moved = min(
        sides, key=lambda own: (own.offset is not None or bool(own.clock), own.duration * offset)
    )
    unmoved = [
        own if own.offset is not None or own.clock else replace(own, offset=0.0) for own in sides
    ]
    return [
        starting_at(own, offset) if own is moved else other
        for own, other in zip(sides, unmoved, strict=True)
    ]


def _as_counted(sides: list[StageSeries], asked: HypnogramOptions) -> list[StageSeries]:
    """A model's own stages stay whole beside a review."""
    if asked.reviewed_only and not any(side.review for side in sides):
        log.warning("Neither file is a review, so --reviewed-only leaves nothing out.")
    chosen = list(filter(is_reviewed, sides)) or sides
    return [as_counted(side, asked) if side in chosen else side for side in sides]


def _of_results(first: Result, second: Result, classes: int | None) -> Comparison:
    values = compare_runs(first, second, classes)
    extent = f", in {classes_in_words(values['classes'])}" if "classes" in values else ""
    if seeds := values.get("seeds"):
        extent += f", with {seeds[0]} and {seeds[1]} seeds. The intervals cover subjects and seeds"
        extent += ", but a single seed counts as fixed" if 1 in seeds else ""
    lines = [
        f"A: {first.source}\nB: {second.source}",
        f"{values['epochs']:,} epochs of {values['subjects']} subjects{extent}\n",
        f"{'':<10}{'A':>8}{'B':>8}{'B - A':>9}  95 % interval",
    ]
    for name in HEADLINE:
        row = values[name]
        interval = "none" if row["low"] is None else f"{row['low']:+z.4f} to {row['high']:+z.4f}"
        lines.append(
            f"{name:<10}{row['a']:>8.4f}{row['b']:>8.4f}{row['difference']:>+z9.4f}  {interval}  "
            f"{row['verdict']}"
        )
    lines += [
        f"{side.upper()}: {' '.join(own)}" for side, own in values.get("overlap", {}).items() if own
    ]
    if any(UNREVIEWED_TRUTH in own.metrics.get("conditions", "") for own in (first, second)):
        values["caveat"] = UNREVIEWED_TRUTH
        lines.append(f"Note that {UNREVIEWED_TRUTH}.")
    return Comparison(values, lines)
