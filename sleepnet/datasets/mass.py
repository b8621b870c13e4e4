"""The Montreal Archive of Sleep Studies, subsets SS1 to SS5. Tested on simulated files only."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from sleepnet.datasets.dataset import (
    DEFAULT_FOLDS,
    Dataset,
    DatasetNight,
    Fold,
    differing_nights,
    fold_testing,
    identity_of,
    listing,
    read_facts,
    subject_folds,
)
from sleepnet.datasets.named import NamedDataset
from sleepnet.errors import SleepnetError, log
from sleepnet.files import fingerprint, remembered_sha256
from sleepnet.hypnograms.entry import stages_of
from sleepnet.hypnograms.formats.edf_annotations import annotation_entries
from sleepnet.hypnograms.series import StageSeries
from sleepnet.nights.cutting import Conditioning, cut_night
from sleepnet.nights.night import Night
from sleepnet.signals import edf
from sleepnet.signals.channels import Derivation
from sleepnet.signals.edf_header import Header, read_header
from sleepnet.signals.filters import EEG_BAND, EMG_BAND
from sleepnet.signals.recording import open_recording, recording_header
from sleepnet.stages import EPOCH_SECONDS, UNSCORED
from sleepnet.text import parse_number, read_text, split_rows

NAME = "mass"
SUBSET_NIGHTS = {"SS1": 53, "SS2": 19, "SS3": 62, "SS4": 40, "SS5": 26}
PUBLISHED_EPOCHS = 228_870
HOW_TO_APPLY = (
    "MASS needs a licence: apply to the Center for Advanced Research in Sleep Medicine in Montreal "
    "(CEAMS), then give its folder with --data DIR (DATA=DIR in Make)."
)

# For each protocol and role, the derivations in order of preference.
_DERIVATIONS: dict[str, dict[str, list[tuple[str, ...]]]] = {
    "all": {
        "eeg": [
            ("EEG C4-CLE", "EEG A1-CLE"),
            ("EEG C3-CLE", "EEG A2-CLE"),
            ("EEG C4-LER",),
            ("EEG C4-CLE",),
        ],
        "eog": [("EOG Left Horiz", "EOG Right Horiz")],
        "emg": [("EMG Chin2", "EMG Chin1"), ("EMG Chin",), ("EMG Chin1",), ("EMG Chin2",)],
    },
    "ss3-f4": {"eeg": [("EEG F4-LER",), ("EEG F4-CLE",)]},
    "ss3-f4-eog": {"eeg": [("EEG F4-LER", "EOG Left Horiz"), ("EEG F4-CLE", "EOG Left Horiz")]},
}
PROTOCOLS = tuple(_DERIVATIONS)
_FILTERS = {"eeg": EEG_BAND, "eog": EEG_BAND, "emg": EMG_BAND}
# How a night's stage file may end, in order of preference. In the current release
# `Annotations.edf` holds other events; in older ones it holds the stages.
_STAGE_FILES = ("base.edf", "base_annotations.txt", ".saf", "saf.txt", "annotations.edf")
_FILE = re.compile(
    rf"(01-0[1-5]-\d{{4}})[ _]?(psg\.edf|{'|'.join(map(re.escape, _STAGE_FILES))})", re.IGNORECASE
)
_TOLERANCE = 0.005  # the authors may have had another release than today's


def holds_mass(folder: Path) -> bool:
    return any(_FILE.fullmatch(path.name) for path in folder.rglob("01-0*"))


def subset_of(night: str) -> str:
    return f"SS{night[4]}"


def mass(folder: Path | None, protocol: str | None = "all") -> Dataset:
    assert protocol is not None
    if folder is None:
        raise SleepnetError(HOW_TO_APPLY)
    expected = SUBSET_NIGHTS if protocol == "all" else {"SS3": SUBSET_NIGHTS["SS3"]}
    nights, problems, used, simulated = [], [], Counter[tuple[str, str]](), False
    for name, (signals, stages) in _find(folder, list(expected)).items():
        try:
            header = recording_header(signals)
            derivations = _choose(header, protocol)
        except SleepnetError as error:
            problems.append(f"  {error}")
            continue
        simulated |= header.simulated
        described = "; ".join(
            " minus ".join(c.label for c in d.leads) for d in derivations.values()
        )
        used[subset_of(name), described] += 1
        content = [NAME, remembered_sha256(signals), remembered_sha256(stages), protocol]
        keys = {role: fingerprint([content, role]) for role in derivations}
        load = partial(_load, signals, stages, derivations, protocol)
        identity = identity_of(remembered_sha256(signals))
        night = DatasetNight(name, name, keys, load, PUBLISHED_EPOCHS // 200, identity=identity)
        nights.append(replace(night, epoch_seconds=30 if subset_of(name) in ("SS1", "SS3") else 20))
    if problems:
        raise SleepnetError("\n".join([f"{folder}: some recordings cannot be used.", *problems]))
    for (subset, described), count in used.items():
        log.info(f"{subset}, {count} nights: {described}")
    found = Counter(subset_of(night.name) for night in nights)
    short = [f"{s} has {found[s]} of {count}" for s, count in expected.items() if found[s] != count]
    if short:
        log.warning(
            f"{folder}: nights are missing ({', '.join(short)}). The authors' folds cannot be "
            "used, and results are marked not comparable."
        )
    folds = _folds([night.name for night in nights], protocol, complete=not short, source=folder)
    numbers = tuple(range(1, len(folds) + 1)) if protocol == "all" and not short else ()
    verified = not short and not simulated
    return Dataset(NAME, tuple(nights), folds, protocol, verified, simulated, numbers)


def _listed(protocol: str | None) -> Dataset:
    assert protocol is not None
    names = [row["night"] for row in read_facts("mass_nights.csv")]
    names = [name for name in names if protocol == "all" or subset_of(name) == "SS3"]
    roles, epochs = list(_DERIVATIONS[protocol]), PUBLISHED_EPOCHS // 200
    listed = listing(NAME, {name: name for name in names}, roles, epochs, has_more_leads=False)
    folds = _folds(names, protocol, complete=True, source=Path(NAME))
    numbers = tuple(range(1, len(folds) + 1)) if protocol == "all" else ()
    return replace(listed, folds=folds, protocol=protocol, verified=True, authors_folds=numbers)


def _labels(folder: Path | None, protocol: str | None) -> Dataset:
    if not (folder and holds_mass(folder)):
        raise SleepnetError(
            "The authors' outputs on MASS hold no labels, so the labels of MASS are needed to "
            f"score them. {HOW_TO_APPLY}"
        )
    return mass(folder, protocol)


def _kept(file_name: str, series: StageSeries, protocol: str | None) -> np.ndarray:
    """All that a hypnogram alone can tell. `all` also drops epochs in which the signal is dead."""
    scored = np.flatnonzero(series.stages != UNSCORED)
    return scored[1:-1] if series.epoch_seconds == 20 else scored


def check_totals(dataset: Dataset, count: Callable[[], dict[str, int]]) -> Dataset:
    """MASS has no public checksums, so the authors' counts of epochs stand in for them."""
    if dataset.protocol != "all":
        return dataset
    epochs, theirs = count(), {r["night"]: int(r["epochs"]) for r in read_facts("mass_nights.csv")}
    if dataset.authors_folds:  # the authors know a night by its place among the 200
        theirs = dict(zip(epochs, theirs.values(), strict=True))
    nights = tuple(replace(n, authors_epochs=theirs.get(n.name)) for n in dataset.nights)
    dataset, total = replace(dataset, nights=nights), sum(epochs.values())
    counts = f"{total:,} epochs against the paper's {PUBLISHED_EPOCHS:,}"
    odd = differing_nights(nights, list(epochs.values()))
    is_close = abs(total - PUBLISHED_EPOCHS) <= _TOLERANCE * PUBLISHED_EPOCHS
    if is_close:
        log.info(f"This copy of MASS has {counts}, which is comparable. {odd}".strip())
    else:
        log.warning(
            f"This copy of MASS has {counts}. That is more than {_TOLERANCE:.1%} off, so results "
            f"are marked not comparable. {odd}".strip()
        )
    remark = "" if total == PUBLISHED_EPOCHS else counts
    return replace(dataset, verified=dataset.verified and is_close, remark=remark)


def _find(folder: Path, subsets: Sequence[str]) -> dict[str, tuple[Path, Path]]:
    files: dict[str, dict[str, Path]] = {ending: {} for ending in ("psg.edf", *_STAGE_FILES)}
    for path in sorted(folder.rglob("01-0*")):
        if (found := _FILE.fullmatch(path.name)) and subset_of(found[1]) in subsets:
            files[found[2].lower()].setdefault(found[1], path)
    signals = files["psg.edf"]
    files["annotations.edf"] = {n: p for n, p in files["annotations.edf"].items() if n in signals}
    stages = {name: path for end in _STAGE_FILES[::-1] for name, path in files[end].items()}
    missing = [f"  {name} PSG.edf" for name in sorted(stages.keys() - signals)]
    missing += [
        f"  {name} Base.edf (or its stages in an older layout, such as {name}_saf.txt)"
        for name in sorted(signals.keys() - stages)
    ]
    if not signals and not stages:
        missing = [
            f"  {s}: {SUBSET_NIGHTS[s]} nights such as '01-0{s[2]}-0001 PSG.edf' with its Base.edf"
            for s in subsets
        ]
    if missing:
        heading = f"{folder}: these MASS files are missing. Add them, or give another --data."
        raise SleepnetError("\n".join([heading, *missing]))
    return {name: (signals[name], stages[name]) for name in sorted(signals)}


def _choose(header: Header, protocol: str) -> dict[str, Derivation]:
    by_label = {channel.label: channel for channel in header.signals}
    derivations = {}
    for role, choices in _DERIVATIONS[protocol].items():
        for labels in choices:
            leads = [by_label[label] for label in labels if label in by_label]
            if len(leads) == len(labels) and len({lead.rate for lead in leads}) == 1:
                derivations[role] = Derivation(*leads)
                break
        else:
            wanted = " or ".join(" with ".join(labels) for labels in choices)
            raise SleepnetError(f"{header.path}: lacks {wanted}. It has {', '.join(by_label)}.")
    return derivations


def _folds(names: list[str], protocol: str, *, complete: bool, source: Path) -> tuple[Fold, ...]:
    if not complete:
        return subject_folds(names, min(DEFAULT_FOLDS, len(names)), source) if names[1:] else ()
    if protocol != "all":
        return tuple(fold_testing(names[k : k + 2], names, k) for k in range(0, len(names), 2))
    folds = []
    for row in read_facts("mass_folds.csv"):
        test, validation = (
            tuple(names[int(number) - 1] for number in row[column].split())
            for column in ("test", "validation")
        )
        folds.append(Fold(tuple(n for n in names if n not in test + validation), validation, test))
    return tuple(folds)


def _annotations(path: Path) -> list[edf.Annotation]:
    if path.suffix.lower() == ".edf":
        return edf.read_annotations(read_header(path))
    if path.name.lower().endswith((".saf", "saf.txt")):
        return edf.parse_annotations(re.sub(rb"\x14(?=[+-]?\d)", b"\x14\0", path.read_bytes()))
    return [
        edf.Annotation(onset, parse_number(row.cell(1)), row.cell(2))
        for row in split_rows(read_text(path), path)
        if (onset := parse_number(row.cell(0))) is not None
    ]


def _load(
    signals: Path,
    stage_file: Path,
    derivations: Mapping[str, Derivation],
    protocol: str,
    roles: Sequence[str],
) -> Night:
    entries = annotation_entries(_annotations(stage_file))
    entries = [entry for entry in entries if entry.label.lower().startswith("sleep stage")]
    if not entries:
        raise SleepnetError(f"{stage_file}: holds no sleep stages. Add this night's Base.edf.")
    stages = np.array(stages_of(entries, str(stage_file), None, among_events=False))
    onsets = np.floor(np.array([entry.onset for entry in entries], float) + 0.5)
    length = round(float(np.median(np.diff(onsets))), -1) if len(onsets) > 1 else EPOCH_SECONDS
    kept = np.flatnonzero(stages != UNSCORED)
    if length == 20:
        onsets, kept = onsets - 5, kept[1:-1]
    elif length != EPOCH_SECONDS:
        raise SleepnetError(
            f"{stage_file}: its epochs last {length:g} s, not 20 or 30. Replace it."
        )
    recording = open_recording(signals)
    # Dropped epochs depend on every channel, so all roles are read whichever were asked for.
    conditioning = Conditioning(remove_mean="no", filters={} if protocol == "ss3-f4" else _FILTERS)
    night = cut_night(recording, derivations, conditioning, onsets[kept], stages[kept])
    dead = np.logical_and.reduce([(lead.epochs == 0).any(axis=1) for lead in night.leads])
    return night.take(~dead) if protocol == "all" else night


DATASET = NamedDataset(
    "MASS",
    mass,
    _listed,
    PROTOCOLS,
    holds_mass,
    labels=_labels,
    kept=_kept,
    checked=check_totals,
    description="the Montreal Archive of Sleep Studies, which has one night of each of 200 "
    "subjects",
    how_to_get=HOW_TO_APPLY,
    recipe_case="on_mass",
)
