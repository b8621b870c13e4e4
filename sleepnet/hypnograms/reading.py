"""Read a hypnogram file of any supported kind. Its content, never its name, decides the format."""

import re
from dataclasses import replace
from pathlib import Path

from sleepnet.errors import SleepnetError
from sleepnet.files import require_file
from sleepnet.hypnograms import formats
from sleepnet.hypnograms.alignment import starting_at
from sleepnet.hypnograms.document import Document
from sleepnet.hypnograms.formats.edf_annotations import read_edf
from sleepnet.hypnograms.formats.table import mentions_stages, read_table, table_name
from sleepnet.hypnograms.options import HypnogramOptions, pick
from sleepnet.hypnograms.reviews import as_counted
from sleepnet.hypnograms.series import Review, StageSeries
from sleepnet.signals.edf_header import looks_like_edf
from sleepnet.signals.other_formats import refuse_other_recording
from sleepnet.text import parse_xml, read_text
from sleepnet.workbooks import is_workbook, read_sheets


def read_series(path: Path, options: HypnogramOptions | None = None) -> StageSeries:
    options = options or HypnogramOptions()
    return as_counted(starting_at(_read(path, options), options.offset), options)


def _read(path: Path, options: HypnogramOptions) -> StageSeries:
    require_file(path)
    if looks_like_edf(path):
        return replace(read_edf(path, options), format="EDF+ annotations")
    refuse_other_recording(path)
    if is_workbook(path):
        series = _read_text(_sheet(path, options))
        return replace(series, format=f"Excel workbook: {series.format}")
    text = read_text(path)
    if text.lstrip().startswith("<"):
        return _read_xml(Document(path, text, options))
    return _read_text(Document(path, text, options))


def _sheet(path: Path, options: HypnogramOptions) -> Document:
    sheets = {name: Document(path, text, options) for name, text in read_sheets(path).items()}
    staged = [name for name, sheet in sheets.items() if mentions_stages(sheet)]
    names = staged if staged and not options.sheet else list(sheets)
    return sheets[names[pick(options.sheet, names, path, "sheets", "--sheet")]]


def _read_text(document: Document) -> StageSeries:
    series = _parsed(document)
    if document.findings.is_a_programs and not series.review:
        return replace(series, review=Review.of_a_program(len(series.stages)))
    return series


def _parsed(document: Document) -> StageSeries:
    if found := re.search(r"(?<!\d)\d{200}", document.text):
        line = document.text.count("\n", 0, found.start()) + 1
        raise SleepnetError(f"{document.path}, line {line}: has a number of 200 digits or more.")
    for name, read in formats.TEXT.items():
        if (series := read(document)) is not None:
            return replace(series, format=series.format or name)
    return replace(read_table(document), format=table_name(document))


def _read_xml(document: Document) -> StageSeries:
    root = parse_xml(re.sub(r"^\s*<\?xml[^>]*>", "", document.text), document.path)
    for name, read in formats.XML.items():
        if (series := read(root, document)) is not None:
            return replace(series, format=name)
    raise SleepnetError(
        f"{document.path}: this XML holds no sleep stages in a form that sleepnet knows "
        f"({', '.join(formats.XML)}). Export the stages as one of those, or as CSV."
    )
