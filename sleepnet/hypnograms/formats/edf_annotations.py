"""Read and write hypnograms as EDF+ annotations."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import edfio

from sleepnet.files import atomic, begins_with
from sleepnet.hypnograms.entries import to_series
from sleepnet.hypnograms.entry import Entry
from sleepnet.hypnograms.options import HypnogramOptions
from sleepnet.hypnograms.reviews import is_reviewed
from sleepnet.hypnograms.series import Review, StageSeries
from sleepnet.signals import edf
from sleepnet.signals.clock import Clock
from sleepnet.signals.edf_header import read_header
from sleepnet.stages import UNSCORED

WRITER = "sleepnet-hypnogram"  # the equipment code of the files that we write
# One of these follows it, unless all the stages are a model's.
_GIVEN, _PARTIAL = "given-stages", "partly-reviewed"
_EDF_NAMES = ("W", "N1", "N2", "N3", "R")


def annotation_entries(annotations: Sequence[edf.Annotation]) -> list[Entry]:
    return [Entry(a.text, f"at {a.onset:g} s", a.onset, a.duration) for a in annotations]


def read_edf(path: Path, options: HypnogramOptions) -> StageSeries:
    header = read_header(path)
    known = header.start and not header.start.is_placeholder
    origin = header.start.later(edf.first_onset(header)) if header.start and known else None
    entries = annotation_entries(edf.read_annotations(header))
    series = to_series(
        entries, str(path), options.codes(), options, among_events=True, origin=origin
    )
    if begins_with(path, WRITER) and not begins_with(path, f"{WRITER} {_GIVEN}"):
        is_partial = begins_with(path, f"{WRITER} {_PARTIAL}")
        return replace(
            series, review=replace(Review.of_a_program(len(series.stages)), is_partial=is_partial)
        )
    return series


def write_edf_hypnogram(path: Path, series: StageSeries) -> None:
    """Annotations only, with the recording's start time and nothing about the patient."""
    annotations, onset = [], series.offset or 0.0
    start = series.clock.later(-onset) if series.clock else None
    for stage, run in groupby(series.stages.tolist()):
        duration = len(list(run)) * series.epoch_seconds
        name = "?" if stage == UNSCORED else _EDF_NAMES[stage]
        annotations.append(edfio.EdfAnnotation(onset, duration, f"Sleep stage {name}"))
        onset += duration
    moment = (start or Clock(0.0)).on(dt.date(1985, 1, 1))
    has_date = start is not None and bool(start.dates) and 1985 <= moment.year <= 2084
    author = [_GIVEN] if not series.unreviewed else [_PARTIAL] if is_reviewed(series) else []
    hypnogram = edfio.Edf(
        [],
        recording=edfio.Recording(
            startdate=moment.date() if has_date else None, equipment_code=WRITER, additional=author
        ),
        starttime=moment.time(),
        annotations=annotations,
    )
    with atomic(path) as temporary:
        hypnogram.write(temporary)
