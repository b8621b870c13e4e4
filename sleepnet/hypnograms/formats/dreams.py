"""The DREAMS database: a title in brackets, and then one code for each 5 s."""

from dataclasses import replace

from sleepnet.hypnograms.document import Document
from sleepnet.hypnograms.entries import to_series
from sleepnet.hypnograms.entry import line_entries
from sleepnet.hypnograms.series import StageSeries

_CODINGS = {
    "[hypnogramaasm]": "5=W,4=REM,3=N1,2=N2,1=N3,0=?",
    "[hypnogram]": "5=W,4=REM,3=N1,2=N2,1=N3,0=N3",  # R&K's, in which 0 is stage 4
}


def read(document: Document) -> StageSeries | None:
    titles = [row.cells[0].lower() for row in document.top]
    title = next((text for text in titles if text in _CODINGS), None)
    if title is None:
        return None
    entries = line_entries(document.lines[titles.index(title) + 1 :])
    options = replace(document.options, line_seconds=5)
    codes = options.codes(_CODINGS[title], *range(-9, 1))
    return to_series(entries, document.source, codes, options)
