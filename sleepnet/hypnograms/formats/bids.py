"""The BIDS events of the BOAS dataset: a person's stages in stage_hum, a program's in stage_ai."""

from sleepnet.hypnograms.document import Document
from sleepnet.hypnograms.formats.table import read_table
from sleepnet.hypnograms.series import StageSeries

_DISCONNECTED, _ARTEFACT = 8, -2


def read(document: Document) -> StageSeries | None:
    if document.under_header("onset", "duration", "stage (hum|ai)") is None:
        return None
    return read_table(document, document.options.codes("aasm", _DISCONNECTED, _ARTEFACT))
