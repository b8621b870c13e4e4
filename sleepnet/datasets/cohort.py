"""A user's own nights, listed in a CSV with the columns recording, hypnogram and subject."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from sleepnet.datasets.cutting import Conditioning, cut_night
from sleepnet.datasets.dataset import Dataset, NightSource, identity_of
from sleepnet.datasets.night import Night
from sleepnet.datasets.night_table import file_in, leads_in, read_nights
from sleepnet.datasets.recorded import Recorded
from sleepnet.errors import SleepnetError, log
from sleepnet.files import fingerprint, remembered_sha256
from sleepnet.hypnograms.alignment import labelled_windows, offset_in
from sleepnet.hypnograms.options import HypnogramOptions
from sleepnet.hypnograms.reading import read_series
from sleepnet.hypnograms.reviews import require_review_of, warn_if_unreviewed
from sleepnet.hypnograms.series import StageSeries
from sleepnet.signals.channels import Derivation, Requested, choose_all, require_one_each
from sleepnet.signals.edf_header import read_header
from sleepnet.signals.recording import open_recording
from sleepnet.signals.units import parse_unit_option
from sleepnet.stages import EPOCH_SECONDS, ROLES
from sleepnet.text import option_words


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


@dataclass(frozen=True)
class CohortRow:
    line: int | None
    recording: Path
    hypnogram: Path
    subject: str
    cells: Mapping[str, str] = field(default_factory=dict)


def cohort(
    path: Path, roles: Sequence[str] | None = None, options: ReadingOptions | None = None
) -> Dataset:
    """Every file is checked here, before any is prepared. Without `roles`: all that are found.

    The dataset has no folds yet.
    """
    name = path.resolve().parent.name or "cohort"
    return cohort_of(name, read_cohort(path), roles, options or ReadingOptions(), path)


def cohort_of(
    name: str,
    rows: Sequence[CohortRow],
    roles: Sequence[str] | None,
    options: ReadingOptions,
    source: Path,
) -> Dataset:
    """`source` is the table or the folder that the rows come from."""
    nights, problems, stems = [], [], Counter(row.recording.stem for row in rows)
    for row in rows:
        stem = row.recording.stem
        own = stem if stems[stem] == 1 else f"{stem}-line{row.line}"
        try:
            nights.append(_with_own_cells(own, row, roles, options))
        except SleepnetError as error:
            place = f"line {row.line}: " if row.line else ""
            problems += [f"  {place}{line}" for line in str(error).splitlines()]
    if problems:
        raise SleepnetError("\n".join([f"{source}: some files cannot be used.", *problems]))
    seen: dict[str, CohortRow] = {}
    for row in rows:
        first = seen.setdefault(remembered_sha256(row.recording), row)
        if row.line and first is not row:
            raise SleepnetError(
                f"{source}: lines {first.line} and {row.line} list the same recording twice "
                f"({first.recording.name}, {row.recording.name}). Remove one."
            )
    simulated = any(read_header(row.recording).simulated for row in rows)
    return Dataset(name, tuple(nights), (), simulated=simulated)


def read_cohort(path: Path) -> list[CohortRow]:
    lines, listed = read_nights(path, ("recording", "hypnogram")), []
    if not any("subject" in cells for cells in lines.values()):
        log.warning(
            f"{path}: has no subject column, so each recording counts as one subject. If two come "
            "from one person, that leaks into the test folds and inflates the metrics."
        )
    for line, cells in lines.items():
        if not (subject := " ".join(cells.get("subject", cells["recording"]).split())):
            raise SleepnetError(f"{path}, line {line}: has no subject. Fill in the cell.")
        files = [file_in(path.parent, cells[name]) for name in ("recording", "hypnogram")]
        subject = unicodedata.normalize("NFC", subject)
        listed.append(CohortRow(line, files[0], files[1], subject, cells))
    spellings = Counter(subject.casefold() for subject in {row.subject for row in listed})
    if alike := [subject for subject, count in spellings.items() if count > 1]:
        log.warning(f"{path}: {alike[0]!r} is spelled in two cases, and counts as two subjects.")
    return listed


def _with_own_cells(
    name: str, row: CohortRow, roles: Sequence[str] | None, options: ReadingOptions
) -> NightSource:
    """A lab's column `unit` or `eeg` may mean something else, and must not stop its cohort."""
    try:
        return _source(name, row, roles, options.with_cells(row.cells))
    except SleepnetError as error:
        if not (leads_in(row.cells) or row.cells.get("unit")):
            raise
        night = _source(name, row, roles, options)
        log.warning(f"Line {row.line}: its leads and its unit are not used. {error}")
        return night


def _source(
    name: str, row: CohortRow, roles: Sequence[str] | None, options: ReadingOptions
) -> NightSource:
    problems: list[str] = []
    try:
        recording = open_recording(row.recording)
        derivations, missing = choose_all(
            recording, roles or ROLES, options.labels, options.preferred
        )
        problems += [str(cause) for role, cause in missing.items() if roles or role == "eeg"]
    except SleepnetError as error:
        problems.append(str(error))
    try:
        series = read_series(row.hypnogram, options.hypnogram.with_cells(row.cells))
    except SleepnetError as error:
        problems.append(str(error))
    if problems:
        raise SleepnetError("\n".join(dict.fromkeys(problems)))
    require_review_of(series, row.recording)
    warn_if_unreviewed(series)
    offset = offset_in(series, recording.start, recording.duration, str(row.recording))
    content = [remembered_sha256(row.recording), options.unit]
    content += [fingerprint([series.stages.tolist(), series.epoch_seconds, offset])]
    content += [] if options.has_units else ["no units"]
    content += [repr(labels) for labels in options.labels.values() if len(labels) > 1]
    keys = {
        role: fingerprint([content, role, [lead.index for lead in derivation.leads]])
        for role, derivation in derivations.items()
    }
    recorded = partial(_recorded, row.recording, series, offset, options)
    return NightSource(
        name,
        row.subject,
        keys,
        partial(_load, recorded, derivations),
        int(recording.duration // EPOCH_SECONDS),
        recorded=recorded,
        named_leads=options.labels,
        epoch_seconds=series.epoch_seconds,
        identity=identity_of(remembered_sha256(row.recording)),
    )


def _recorded(path: Path, series: StageSeries, offset: float, options: ReadingOptions) -> Recorded:
    recording = open_recording(path)
    onsets, stages = labelled_windows(series, offset, recording.duration)
    return Recorded(
        recording,
        options.labels,
        options.unit,
        preferred=options.preferred,
        has_units=options.has_units,
        onsets=onsets,
        stages=stages,
    )


def _load(
    opened: Callable[[], Recorded], derivations: Mapping[str, Derivation], roles: Sequence[str]
) -> Night:
    recorded, chosen = opened(), {role: derivations[role] for role in roles}
    require_one_each(recorded.labels, roles, "training")
    conditioning = Conditioning(recorded.unit, has_units=recorded.has_units)
    return cut_night(recorded.recording, chosen, conditioning, recorded.onsets, recorded.stages)
