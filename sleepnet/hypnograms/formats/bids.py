"""The BIDS events of the BOAS dataset: a person's stages in stage_hum, a program's in stage_ai."""

from contextlib import suppress
from pathlib import Path

from sleepnet.errors import SleepnetError
from sleepnet.hypnograms.document import Document
from sleepnet.hypnograms.formats.table import read_table
from sleepnet.hypnograms.headings import heading_of
from sleepnet.hypnograms.labels import is_stage_name
from sleepnet.hypnograms.marks import marked_lights
from sleepnet.hypnograms.options import HypnogramOptions
from sleepnet.hypnograms.series import Marks, StageSeries
from sleepnet.text import parse_number, read_text

_DISCONNECTED, _ARTEFACT = 8, -2


def read(document: Document) -> StageSeries | None:
    if document.under_header("onset", "duration", "stage (hum|ai)") is None:
        return None
    return read_table(document, document.options.codes("aasm", _DISCONNECTED, _ARTEFACT))


def holds_stages(path: Path) -> bool:
    """Events may be mere triggers. A file that cannot be opened is named when it is read."""
    try:
        rows = Document(path, read_text(path), HypnogramOptions()).rows
    except SleepnetError:
        return True
    is_headed = any(
        heading_of(cell, by_words=True)[0] == "stage" for row in rows[:3] for cell in row.cells
    )
    return is_headed or any(is_stage_name(cell) for row in rows[:5000] for cell in row.cells)


def lights_in_events(path: Path) -> Marks:
    """Events need hold no stages to mark the lights."""
    with suppress(SleepnetError):  # their reading as a hypnogram has named the fault
        found = Document(path, read_text(path), HypnogramOptions()).under_header("onset")
        (column,), rows = found or ([0], [])
        timed = ((row.cells, parse_number(row.cell(column))) for row in rows)
        return marked_lights((c, time) for cells, time in timed if time is not None for c in cells)
    return ()
