"""Choose the column of stages, where a table has more than one that could be it."""

from collections.abc import Mapping, Sequence

import numpy as np

from sleepnet.errors import SleepnetError, log
from sleepnet.hypnograms.document import Document
from sleepnet.hypnograms.entry import LIGHTS_ON
from sleepnet.hypnograms.headings import heading_of, is_a_programs
from sleepnet.hypnograms.labels import bare_code, is_stage_name, named_stage
from sleepnet.stages import REM, UNSCORED
from sleepnet.text import Row, plain

_SAMPLE, _MOST_COLUMNS = 500, 100


def sample_of(rows: Sequence[Row]) -> Sequence[Row]:
    """An odd step meets both of two raters whose lines alternate."""
    return rows[:: (len(rows) // _SAMPLE) | 1]


def stage_column(
    headings: Sequence[str], body: Sequence[Row], document: Document, known: Mapping[str, int]
) -> int | None:
    """A person's column comes before a program's. Between two people, the user chooses.

    `known` has the columns whose kind a heading gives.
    """
    sample, options, path = sample_of(body), document.options, document.path
    width = min(max([len(headings), *(len(row.cells) for row in sample)]), _MOST_COLUMNS)
    names, given = [*headings, *[""] * width][:width], options.stage_column or options.rater or ""
    is_headed = bool(known) or any(heading_of(name)[0] for name in names)
    found = [c for c in _candidates(names, sample, body, is_headed) if c != known.get("event")]
    if given and [*map(plain, names)].count(plain(given)) == 1:
        return [*map(plain, names)].index(plain(given))
    if (options.stage_column or len(found) > 1) and 0 < (bare_code(given) or 0) <= width:
        return (bare_code(given) or 0) - 1
    people = [c for c in found if not is_a_programs(names[c]) and any(r.cell(c) for r in body)]
    rivals = people or found
    if (len(rivals) > 1 and _differ(body, rivals)) or (options.stage_column and len(found) > 1):
        listing = ", ".join(f"{c + 1} {names[c][:40]}".strip() for c in found)
        raise SleepnetError(
            f"{path}: has {'two' if len(found) == 2 else len(found)} stage columns ({listing})"
            f"{f', and no column {given[:40]!r}' if given else ''}. Choose one with "
            "--stage-column, by its heading or its number."
        )
    if options.stage_column and found:
        log.warning(f"{path}: has no column {given[:40]!r}, so its only column of stages is read.")
    if found and not people and body:
        log.warning(f"{path}: its only stages seem to be a program's, and no person's.")
        document.findings.is_a_programs = True
    return next(iter(rivals), None)


def _candidates(
    names: Sequence[str], sample: Sequence[Row], body: Sequence[Row], is_headed: bool
) -> list[int]:
    stages = [[named_stage(row.cell(c)) for row in sample] for c in range(len(names))]
    spelled = [c for c in range(len(names)) if _holds_names(sample, c)]
    coded = [c for c in range(len(names)) if holds_codes(sample, c) and not counts_lines(body, c)]
    exact = [c for c, name in enumerate(names) if heading_of(name)[0] == "stage"]
    loose = [c for c in {*coded, *spelled} if heading_of(names[c], by_words=True)[0] == "stage"]
    headed = sorted({*exact, *loose})
    # R alone is as likely to be a body position.
    fuller = [c for c in spelled if set(stages[c]) - {None, UNSCORED, REM}]
    spelled = fuller if fuller or headed else spelled
    if persons := [c for c in exact if c in coded + spelled and not is_a_programs(names[c])]:
        spelled = [c for c in spelled if c in headed or not _disagrees(sample, c, persons[0])]
    if not spelled:
        return headed or ([] if is_headed else coded)
    # A column of codes beside one of names says the same in another spelling, or is no stage.
    return sorted({*spelled, *(c for c in headed if _disagrees(sample, c, spelled[0]))})


def _holds_names(rows: Sequence[Row], column: int) -> bool:
    cells = [cell for row in rows if (cell := row.cell(column)) != LIGHTS_ON]
    return sum(map(is_stage_name, cells)) > sum(named_stage(c) != UNSCORED for c in cells) / 5


def holds_codes(rows: Sequence[Row], column: int) -> bool:
    cells = [cell for row in rows if (cell := row.cell(column))]
    codes = [bare_code(cell) for cell in cells if named_stage(cell) is None]
    # A stray word must not hide the column, or its neighbour would pass for the stages.
    is_small = all(abs(code) < 10 for code in codes if code is not None)
    return bool(cells) and is_small and codes.count(None) <= len(cells) / 5


def counts_lines(rows: Sequence[Row], column: int) -> bool:
    codes = [bare_code(row.cell(column)) for row in rows[:12]]
    if len(codes) < 2 or None in codes:
        return False
    steps = np.diff(np.array(codes, float))
    return bool(steps.min() >= 1 and np.median(steps) == 1)


def _disagrees(rows: Sequence[Row], first: int, second: int) -> bool:
    """Whether neither column follows from the other."""
    pairs = {(row.cell(first), row.cell(second)) for row in rows if row.cell(first)}
    return len(pairs) > max(len({pair[side] for pair in pairs}) for side in (0, 1))


def _differ(rows: Sequence[Row], columns: Sequence[int]) -> bool:
    """Two spellings of one stage are no difference."""

    def meaning(cell: str) -> object:
        return cell if (stage := named_stage(cell)) is None else stage

    return any(len({meaning(row.cell(c)) for c in columns}) > 1 for row in rows)
