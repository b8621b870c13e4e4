"""Visbrain's list of bouts, its list of codes, and the Elan file that it also writes."""

import re
from dataclasses import replace
from pathlib import Path

from sleepnet.errors import SleepnetError
from sleepnet.hypnograms.document import Document
from sleepnet.hypnograms.entries import sampled_series, to_series
from sleepnet.hypnograms.entry import Entry, line_entries
from sleepnet.hypnograms.formats.table import read_table
from sleepnet.hypnograms.labels import named_stage
from sleepnet.hypnograms.series import StageSeries
from sleepnet.text import parse_number, read_text


def read_bouts(document: Document) -> StageSeries | None:
    """Under the starred lines, each line gives a stage and the second at which it ends."""
    starred = [
        position
        for position, row in enumerate(document.top)
        if re.match(r"\*(duration_sec|datafile)", row.cells[0], re.I)
    ]
    if not starred:
        return None
    entries, start = [], 0.0
    for row in document.lines[starred[-1] + 1 :]:
        found = re.fullmatch(r"(.+?)[\s,;|]+(\d+(?:[.,]\d+)?)", row.cells[0][:200])
        end = parse_number(found[2]) if found else None
        if not found or end is None or end < start:
            raise SleepnetError(
                f"{document.path}, line {row.line}: must give a stage and the second at which it "
                "ends, later than the line before. Correct the line."
            )
        entries.append(Entry(found[1], f"line {row.line}", start, end - start))
        start = end
    return sampled_series(entries, document.source, document.options.codes(), document.options)


def read_elan(document: Document) -> StageSeries | None:
    """A header, and then one code for each `time_base` seconds."""
    texts = [row.cells[0].lower() for row in document.top]
    bases = [text.removeprefix("time_base") for text in texts if text.startswith("time_base")]
    if not bases or "epoch_list" not in texts:
        return None
    seconds = parse_number(bases[0].strip(" \t;,"))
    if not seconds or not 0 < seconds <= 60:
        raise SleepnetError(f"{document.path}: its time_base must give the seconds of a line.")
    entries = line_entries(document.lines[texts.index("epoch_list") + 1 :])
    options = replace(document.options, line_seconds=seconds)
    return to_series(entries, document.source, options.codes("rk", -2), options)


def description_of(path: Path) -> Path:
    return path.with_name(f"{path.stem}_description.txt")


def read_described(document: Document) -> StageSeries | None:
    """One code to a line. A file beside it gives the seconds of a line, and the codes."""
    if not (path := description_of(document.path)).is_file():
        return None
    lines = Document(path, read_text(path), document.options).lines
    pairs = [re.split(r"[\s,;]+", line.cells[0], maxsplit=1) for line in lines]
    given = {pair[0].lower(): parse_number(pair[-1]) for pair in pairs}
    if "time" not in given or len(document.rows[-1].cells if document.rows else ()) != 1:
        return None
    seconds = given.pop("time")
    if not seconds or not 0 < seconds <= 60 or None in (*given.values(), *map(named_stage, given)):
        raise SleepnetError(
            f"{path}: must give the time of a line in seconds, and a code for each of our stages. "
            "Correct it, or move it away and give --line-seconds and --stage-codes."
        )
    options = replace(
        document.options,
        line_seconds=document.options.line_seconds or seconds,
        stage_codes=document.options.stage_codes
        or ",".join(f"{c:g}={n}" for n, c in given.items()),
    )
    return read_table(replace(document, options=options))
