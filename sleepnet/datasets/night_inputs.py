"""Open one night of a study or a cohort: its recording, its hypnogram and its lights."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sleepnet.datasets.night_table import NightFiles
from sleepnet.errors import SleepnetError
from sleepnet.hypnograms.alignment import offset_in, stages_at
from sleepnet.hypnograms.formats.bids import lights_in_events
from sleepnet.hypnograms.lights import GivenLights, Light, Period, parse_light, settled_periods
from sleepnet.hypnograms.marks import lights_of, marked_lights, shifted
from sleepnet.hypnograms.options import HypnogramOptions
from sleepnet.hypnograms.reading import read_series
from sleepnet.hypnograms.reviews import require_review_of
from sleepnet.hypnograms.series import MODEL, Marks, Review, StageSeries
from sleepnet.signals.joining import joined, onsets_of
from sleepnet.signals.recording import Recording, open_recording
from sleepnet.stages import UNSCORED


@dataclass(frozen=True)
class NightInputs:
    """`stages` has the offset and the clock that place it in the recording."""

    recording: Recording
    stages: StageSeries | None
    events: Path | None

    def periods(self, span: StageSeries, given: GivenLights) -> list[Period]:
        marks: dict[str, Marks] = {}
        if self.stages:
            marks["the hypnogram"] = shifted(self.stages.lights, self.stages.offset or 0.0)
        if self.events:
            marks["the BIDS events"] = lights_in_events(self.events)
        marks["the recording's annotations"] = lights_of(self.recording)
        return settled_periods(replace(span, source=self.recording.source), given, marks)


def recording_of(night: NightFiles) -> Recording:
    return joined([open_recording(path) for path in night.paths])


def given_lights(cells: Mapping[str, str], options: Sequence[Light] = (None, None)) -> GivenLights:
    return [
        (parse_light(cell, f"lights_{state}"), "the table of nights")
        if (cell := cells.get(f"lights {state}"))
        else (light, f"the option --lights-{state}")
        for state, light in zip(("off", "on"), options, strict=True)
    ]


def placed_stages(
    night: NightFiles, path: Path, recording: Recording, options: HypnogramOptions
) -> StageSeries:
    """From one hypnogram of the whole night, or from those that a table gives for its files."""
    rows = [row for row in (night, *night.more) if row.hypnogram]
    if len({row.hypnogram for row in rows}) < 2 or path != night.hypnogram:
        series = read_series(path, options)
        require_review_of(series, night.review_ids(), night.path)
        return _placed(series, recording)
    parts, pieces = list(map(open_recording, night.paths)), []
    for row, part, onset in zip((night, *night.more), parts, onsets_of(parts), strict=True):
        if row.hypnogram:
            series = read_series(row.hypnogram, options.with_cells(row.cells))
            require_review_of(series, replace(row, more=()).review_ids(), row.path)
            own = _placed(series, part)
            pieces.append(replace(own, offset=(own.offset or 0.0) + onset))
    return _as_one(sorted(pieces, key=lambda own: own.offset or 0.0))


def _placed(series: StageSeries, recording: Recording) -> StageSeries:
    offset = offset_in(series, recording.start, recording.duration, recording.source)
    clock = recording.start and recording.start.later(offset)
    return replace(series, offset=offset, clock=clock, stated_offset=None)


def _as_one(pieces: Sequence[StageSeries]) -> StageSeries:
    """On the grid of the first. Each epoch takes the stage at its middle."""
    first, last = pieces[0], pieces[-1]
    start, length = first.offset or 0.0, first.epoch_seconds
    if any(own.epoch_seconds != length for own in pieces):
        raise SleepnetError(f"{first.source}: the hypnograms of its night differ in their epochs.")
    middles = np.arange(start + length / 2, (last.offset or 0.0) + last.duration, length)
    stages, review = np.full(len(middles), UNSCORED, np.int8), Review.of_a_program(len(middles))
    review.statuses[:] = "confirmed"
    for own in pieces:
        found = stages_at(own, own.offset or 0.0, middles)
        stages[found != UNSCORED] = found[found != UNSCORED]
        if own.review:
            models = np.where(own.review.statuses == MODEL, own.stages, UNSCORED)
            review.statuses[
                stages_at(replace(own, stages=models), own.offset or 0.0, middles) >= 0
            ] = MODEL
    reviews = [own.review for own in pieces if own.review]
    review = replace(review, counts_whole=all(own.counts_whole for own in reviews))
    notes = [
        (label, mark)
        for own in pieces
        for pair in shifted(own.lights, (own.offset or 0.0) - start)
        for label, mark in zip(("lights off", "lights on"), pair, strict=True)
        if mark is not None
    ]
    return replace(
        first, stages=stages, lights=marked_lights(notes), review=review if reviews else None
    )
