"""A user's own nights, listed in a CSV with the columns recording, hypnogram and subject."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from sleepnet.datasets.bids import with_sidecars
from sleepnet.datasets.dataset import Dataset, DatasetNight, Timeline, identity_of
from sleepnet.datasets.names import name_nights
from sleepnet.datasets.night_inputs import NightInputs, given_lights, placed_stages, recording_of
from sleepnet.datasets.night_table import NightFiles, leads_in, read_nights
from sleepnet.datasets.tree import tree_rows
from sleepnet.errors import SleepnetError
from sleepnet.files import fingerprint
from sleepnet.hypnograms.alignment import labelled_windows, stages_at
from sleepnet.hypnograms.lights import GivenLights
from sleepnet.hypnograms.options import HypnogramOptions
from sleepnet.hypnograms.reading import read_series
from sleepnet.hypnograms.reviews import UNREVIEWED_TRUTH, require_truth
from sleepnet.hypnograms.series import StageSeries
from sleepnet.nights.cutting import Conditioning, cut_night
from sleepnet.nights.night import Night, ReadingPlan
from sleepnet.signals.channels import (
    Derivation,
    Requested,
    choose_all,
    require_one_each,
    with_named_leads,
)
from sleepnet.signals.edf_header import read_header
from sleepnet.signals.identity import identity_of_file
from sleepnet.signals.trace import parse_unit_option
from sleepnet.stages import EPOCH_SECONDS, ROLES, role_of
from sleepnet.text import option_words

_OR_SCORERS = ", or give both lines one path and name who scored each in a column scorer"


@dataclass(frozen=True)
class ReadingOptions:
    """What settles an ambiguous file. `labels` and `preferred` name the channels of a role.

    `has_units` is false for a dataset whose stated units are known to mean nothing.
    """

    labels: Requested = field(default_factory=dict)
    preferred: Mapping[str, str] = field(default_factory=dict)
    unit: str | None = None
    hypnogram: HypnogramOptions = field(default_factory=HypnogramOptions)
    has_units: bool = True

    def __post_init__(self) -> None:
        if self.unit:
            parse_unit_option(self.unit)

    def with_cells(self, cells: Mapping[str, str]) -> "ReadingOptions":
        """With the leads and the unit that one line of a table gives."""
        labels = {**self.labels, **leads_in(cells)}
        return replace(self, labels=labels, unit=cells.get("unit") or self.unit)

    @property
    def words(self) -> list[str]:
        """The options that ask for this."""
        given = [(role, label) for role, labels in self.labels.items() for label in labels]
        given += [("unit", self.unit), *vars(self.hypnogram).items()]  # type: ignore[list-item]
        return [word for name, value in given for word in option_words(name, value)]


def cohort(
    path: Path, roles: Sequence[str] | None = None, options: ReadingOptions | None = None
) -> Dataset:
    """Every file is checked here, before any is prepared. Without `roles`: all that are found.

    `path` is a table or a tree. The dataset has no folds yet.
    """
    options = options or ReadingOptions()
    if not path.is_dir():
        return cohort_of(
            path.resolve().parent.name or "cohort", read_cohort(path), roles, options, path
        )
    rows = tree_rows(path)
    if not (has_subjects := all(row.subject for row in rows)):
        rows = [replace(row, subject="/".join([*row.folders, row.path.name])) for row in rows]
    found = cohort_of(path.resolve().name or "cohort", rows, roles, options, path)
    return replace(found, has_subjects=has_subjects)


def cohort_of(
    name: str,
    rows: Sequence[NightFiles],
    roles: Sequence[str] | None,
    options: ReadingOptions,
    source: Path,
) -> Dataset:
    """`source` is the table or the folder that the rows come from."""
    spellings = Counter(subject.casefold() for subject in {row.subject for row in rows})
    if alike := [subject for subject, count in spellings.items() if count > 1]:
        raise SleepnetError(
            f"{source}: the subject {alike[0]!r} is spelled in two cases. Spell one person in one "
            "way, and give two people names that differ in more."
        )
    unreviewed: list[str] = []
    nights, problems = [], []
    rows, further = _references_and_others(rows, source)
    for own, first in name_nights(rows, {}).items():
        each = []
        for row in (first, *further[first.line]):
            try:
                each.append(_source(own, row, roles, options.with_cells(row.cells), unreviewed))
            except SleepnetError as error:
                place = f"line {row.line}: " if row.line else ""
                problems += [f"  {place}{line}" for line in str(error).splitlines()]
        others = {other.scorer: partial(_stages_beside, other, each[0]) for other in each[1:]}
        nights += [replace(night, other_scorings=others) for night in each[:1]]
    if problems:
        raise SleepnetError("\n".join([f"{source}: some files cannot be used.", *problems]))
    seen: dict[str, NightFiles] = {}
    for row in (part for night in rows for part in (night, *night.more)):
        first = seen.setdefault(identity_of_file(row.path).night, row)
        if row.root and first is not row:
            where = f"lines {first.line} and {row.line} list" if row.line else "holds"
            raise SleepnetError(
                f"{source}: {where} the same recording twice "
                f"({first.path.name}, {row.path.name}). Remove one{_OR_SCORERS * bool(row.line)}."
            )
    nights.sort(key=lambda night: night.name)  # so that the order of the rows changes no result
    simulated = any(read_header(row.path).simulated for row in rows)
    has_subjects = all("subject" in row.cells for row in rows if row.table)
    remark = UNREVIEWED_TRUTH if unreviewed else ""
    return Dataset(
        name, tuple(nights), (), simulated=simulated, remark=remark, has_subjects=has_subjects
    )


def _references_and_others(
    rows: Sequence[NightFiles], source: Path
) -> tuple[list[NightFiles], Mapping[int | None, list[NightFiles]]]:
    """Of a recording's several scorers, the first by name is the reference. The others' rows are
    given by the line of that one."""
    references: dict[object, NightFiles] = {}
    others: dict[int | None, list[NightFiles]] = defaultdict(list)
    for place, row in sorted(enumerate(rows), key=lambda entry: entry[1].scorer.casefold()):
        key = tuple(own.resolve() for own in row.paths) if row.scorer else place
        if (first := references.setdefault(key, row)) is row:
            continue
        lines = f"{source}: lines {first.line} and {row.line} list the same recording"
        if row.scorer.casefold() in (own.scorer.casefold() for own in (first, *others[first.line])):
            raise SleepnetError(f"{lines} twice for {row.scorer}. Remove one.")
        if row.subject != first.subject:
            raise SleepnetError(f"{lines} for two subjects. Make them agree.")
        others[first.line].append(row)
    return list(references.values()), others


def _stages_beside(other: DatasetNight, night: DatasetNight) -> np.ndarray:
    """The stage that `other` gives to the middle of each of the night's epochs."""
    assert night.timeline and other.timeline
    ours, theirs = night.timeline(), other.timeline().reference
    middles = ours.reference.onsets[ours.kept] + ours.reference.epoch_seconds / 2
    return stages_at(theirs, theirs.offset or 0.0, middles)


def read_cohort(path: Path) -> list[NightFiles]:
    lines, listed = read_nights(path, ("recording", "hypnogram")), []
    for row in lines:
        if not (subject := " ".join(row.cells.get("subject", row.cells["recording"]).split())):
            raise SleepnetError(f"{row.place}: has no subject. Fill in the cell.")
        listed.append(with_sidecars(replace(row, subject=unicodedata.normalize("NFC", subject))))
    return listed


def _source(
    name: str,
    row: NightFiles,
    roles: Sequence[str] | None,
    options: ReadingOptions,
    unreviewed: list[str],
) -> DatasetNight:
    """Its name is added to `unreviewed` if a model's stages count as its truth."""
    problems: list[str] = []
    asked, recording = options.hypnogram.with_cells(row.cells), None
    try:
        recording = recording_of(row)
        derivations, missing = choose_all(
            recording, roles or ROLES, options.labels, options.preferred
        )
        problems += [str(cause) for role, cause in missing.items() if roles or role == "eeg"]
    except SleepnetError as error:
        problems.append(str(error))
    try:
        assert row.hypnogram is not None
        series = (
            placed_stages(row, row.hypnogram, recording, asked)
            if recording
            else read_series(row.hypnogram, asked)
        )
        require_truth(series)
        lights = given_lights(row.cells)
    except SleepnetError as error:
        problems.append(str(error))
    if problems:
        raise SleepnetError("\n".join(dict.fromkeys(problems)))
    assert recording
    unreviewed += [name] if series.unreviewed else []
    offset, checksum = series.offset or 0.0, row.file_checksum()
    content = [checksum, options.unit]
    content += [fingerprint([series.stages.tolist(), series.epoch_seconds, offset])]
    content += [] if options.has_units else ["no units"]
    content += [repr(labels) for labels in options.labels.values() if len(labels) > 1]
    keys = {
        role: fingerprint(
            [
                content,
                role_of(role),
                [lead.index for lead in derivation.leads],
                *(["reversed"] if derivation.is_reversed else []),
            ]
        )
        for role, derivation in derivations.items()
    }
    named = replace(options, labels=with_named_leads(options.labels, roles or ()))
    plan = partial(_plan, row, series, offset, named)
    return DatasetNight(
        name,
        row.subject,
        keys,
        partial(_load, plan, derivations),
        int(recording.duration // EPOCH_SECONDS),
        plan=plan,
        named_leads=options.labels,
        epoch_seconds=series.epoch_seconds,
        identity=identity_of(checksum),
        signal=row.identity().night,
        timeline=partial(_timeline, row, series, lights),
        scorer=row.scorer,
        with_leads=partial(_source, name, row, options=options, unreviewed=[]),
    )


def _timeline(row: NightFiles, series: StageSeries, lights: GivenLights) -> Timeline:
    recording, offset = recording_of(row), series.offset or 0.0
    onsets, stages = labelled_windows(series, offset, recording.duration)
    first = offset % series.epoch_seconds
    clock = recording.start and recording.start.later(first)
    whole = int((recording.duration - first + 1e-3) // series.epoch_seconds)
    reference = StageSeries(series.source, stages[:whole], series.epoch_seconds, first, clock)
    periods = NightInputs(recording, series, row.events).periods(reference, lights)
    return Timeline(reference, np.flatnonzero(recording.span_of(onsets) >= 0), periods)


def _plan(
    row: NightFiles, series: StageSeries, offset: float, options: ReadingOptions
) -> ReadingPlan:
    recording = recording_of(row)
    onsets, stages = labelled_windows(series, offset, recording.duration)
    return ReadingPlan(
        recording,
        options.labels,
        options.unit,
        preferred=options.preferred,
        has_units=options.has_units,
        onsets=onsets,
        stages=stages,
    )


def _load(
    opened: Callable[[], ReadingPlan], derivations: Mapping[str, Derivation], roles: Sequence[str]
) -> Night:
    plan, chosen = opened(), {role: derivations[role] for role in roles}
    require_one_each(plan.labels, roles, "training")
    conditioning = Conditioning(plan.unit, has_units=plan.has_units)
    return cut_night(plan.recording, chosen, conditioning, plan.onsets, plan.stages)
