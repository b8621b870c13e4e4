"""Read a hypnogram file of any supported kind."""

from pathlib import Path

from sleepnet.errors import SleepnetError
from sleepnet.files import require_file
from sleepnet.hypnograms.formats.edf_annotations import read_edf
from sleepnet.hypnograms.formats.nsrr_xml import read_xml
from sleepnet.hypnograms.formats.table import read_table
from sleepnet.hypnograms.labels import parse_stage_codes
from sleepnet.hypnograms.series import EPOCH_LENGTHS, StageSeries
from sleepnet.signals.edf_header import looks_like_edf
from sleepnet.text import read_text


def read_series(
    path: Path, stage_codes: str | None = None, epoch_seconds: int | None = None
) -> StageSeries:
    require_file(path)
    if epoch_seconds not in (None, *EPOCH_LENGTHS):
        raise SleepnetError(f"--epoch-seconds {epoch_seconds}: epochs last 30 or 20 s.")
    codes = parse_stage_codes(stage_codes) if stage_codes else None
    if looks_like_edf(path):
        return read_edf(path, codes, epoch_seconds)
    text = read_text(path)
    if text.lstrip().startswith("<"):
        return read_xml(text, path)
    return read_table(text, path, codes, epoch_seconds)
