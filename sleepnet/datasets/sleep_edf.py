"""The 39 cassette nights of Sleep-EDF Expanded that the papers use."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from sleepnet.datasets.cutting import Conditioning, cut_night
from sleepnet.datasets.dataset import Dataset, Fold, NightSource, fold_testing, subjects_of
from sleepnet.datasets.download import Source, is_downloaded
from sleepnet.datasets.night import Night
from sleepnet.datasets.sleep_edf_protocols import PROTOCOLS, check_protocol, kept_epochs, lights
from sleepnet.datasets.tables import read_facts
from sleepnet.errors import SleepnetError, log
from sleepnet.files import cache_folder, fingerprint, remembered_sha256
from sleepnet.hypnograms.reading import read_series
from sleepnet.signals.channels import choose
from sleepnet.signals.recording import open_recording, recording_header
from sleepnet.stages import EPOCH_SECONDS

NAME = "sleep-edf"
ADDRESSES = (
    "https://physionet.org/files/sleep-edfx/1.0.0",
    "https://physionet-open.s3.amazonaws.com/sleep-edfx/1.0.0",
)
_RECORDING_BYTES, _HYPNOGRAM_BYTES = 51_000_000, 4_000  # on average
_SUMS = "SHA256SUMS.txt"
# SHA-256 of the 78 files' own checksums, sorted and joined, as PhysioNet lists them.
PUBLISHED_DIGEST = "09615877fe62b0ba77da98e0d6f60ffc6c71c5dc656f4fab87d9ce9a02f46a36"
_CHANNELS = {"eeg": "EEG Fpz-Cz", "eog": "EOG horizontal"}
_FILE = re.compile(r"(SC4\d{3})\w\w-(PSG|Hypnogram)\.edf")
_OFFLINE = (
    "If the Sleep-EDF files are on disk, give their folder with --data DIR (DATA=DIR in Make). "
    "`make demo` needs no download."
)


def sleep_edf(folder: Path | None, protocol: str = "in-bed", *, fetch: bool = True) -> Dataset:
    """The nights in `folder`, or else downloaded ones.

    With `fetch=False` and no finished download, the dataset is only good for planning.
    """
    check_protocol(protocol)
    if folder is None:
        folder = _downloads()
        if fetch:
            _download(folder)
        elif not _download_is_complete(folder):
            return _planned(protocol)
    pairs = _find(folder)
    checksums = {path: remembered_sha256(path) for pair in pairs.values() for path in pair}
    headers = [recording_header(signals) for signals, _ in pairs.values()]
    listed = _listed(next(iter([*folder.rglob(_SUMS), folder.parent / _SUMS])))
    corrupt = {path for path, found in checksums.items() if listed.get(path.name, found) != found}
    if corrupt := corrupt | {header.path for header in headers if header.ends_early}:
        raise SleepnetError(
            f"{', '.join(map(str, sorted(corrupt)))}: corrupt (cut short, or the SHA-256 differs "
            f"from {_SUMS}). Download again."
        )
    verified = digest(list(checksums.values())) == PUBLISHED_DIGEST
    if not verified:
        log.warning(
            f"{folder}: these {len(pairs)} nights are not PhysioNet's 39, byte for byte, so "
            "results are marked not comparable."
        )
    nights = [
        _source(name, pair, [checksums[path] for path in pair], protocol)
        for name, pair in pairs.items()
    ]
    simulated = any(header.simulated for header in headers)
    return _dataset(nights, protocol, verified=verified, simulated=simulated)


def sleep_edf_labels(folder: Path | None, protocol: str, *, fetch: bool = True) -> Dataset:
    """The 39 nights without their signals, which is all that the authors' outputs need."""
    check_protocol(protocol)
    pinned = _hypnogram_checksums()
    if folder is None:
        if not fetch:
            return _planned(protocol)
        source = _physionet()
        paths = {name: _fetch(source, name, checksum) for name, checksum in pinned.items()}
    else:
        paths = {path.name: path for path in sorted(folder.rglob("SC4*-Hypnogram.edf"))}
    nights = []
    for name, checksum in pinned.items():
        if name not in paths or remembered_sha256(paths[name]) != checksum:
            cause = f"{paths[name]}: is not PhysioNet's file" if name in paths else None
            raise SleepnetError(
                f"{cause or f'{folder}: lacks {name}'}. The authors' outputs need all 39 "
                "hypnograms as PhysioNet serves them. Leave out --data to download them."
            )
        nights.append(_source(name[:6], (None, paths[name]), [checksum], protocol))
    return _dataset(nights, protocol, verified=True)


def bytes_to_download(*, signals: bool) -> int:
    """Roughly how much of the dataset is not in the cache yet."""
    kinds = {"Hypnogram": _HYPNOGRAM_BYTES} | ({"PSG": _RECORDING_BYTES} if signals else {})
    return sum(
        size * (len(lights()) - len(list(_downloads().glob(f"SC4*-{kind}.edf"))))
        for kind, size in kinds.items()
    )


def digest(checksums: Sequence[str]) -> str:
    return hashlib.sha256("".join(sorted(checksums)).encode()).hexdigest()


def _source(name: str, pair: Sequence[Any], checksums: list[str], protocol: str) -> NightSource:
    keys = {role: fingerprint([NAME, name, checksums, protocol, role]) for role in _CHANNELS}
    load, stages = partial(_load, pair, protocol), partial(_stages, pair, protocol)
    return NightSource(name, name[3:5], keys, load, PROTOCOLS[protocol] // len(lights()), stages)


def _planned(protocol: str) -> Dataset:
    return _dataset([_source(name, (), [], protocol) for name in lights()], protocol)


def _dataset(
    nights: Sequence[NightSource], protocol: str, *, verified: bool = False, simulated: bool = False
) -> Dataset:
    folds = _folds(nights)
    numbers = tuple(int(fold.test[0]) + 1 for fold in folds)
    return Dataset(NAME, tuple(nights), folds, protocol, verified, simulated, numbers)


def _stages(pair: Sequence[Path], protocol: str) -> np.ndarray:
    stages = read_series(pair[1]).stages
    return stages[kept_epochs(pair[1].name, stages, protocol)]


def _load(pair: Sequence[Path], protocol: str, roles: Sequence[str]) -> Night:
    recording, series = open_recording(pair[0]), read_series(pair[1])
    kept = kept_epochs(pair[1].name, series.stages, protocol)
    derivations = {
        role: choose(recording.channels, role, pair[0], requested=_CHANNELS[role]) for role in roles
    }
    onsets = (series.offset or 0.0) + kept * EPOCH_SECONDS
    conditioning = Conditioning(remove_mean="whole recording")
    return cut_night(recording, derivations, conditioning, onsets, series.stages[kept])


def _folds(nights: Sequence[NightSource]) -> tuple[Fold, ...]:
    """The authors' folds, less the subjects that are absent."""
    subjects, folds = subjects_of(nights), []
    for row in read_facts("sleep_edf_folds.csv"):
        if row["test"] in subjects:
            validation = tuple(s for s in row["validation"].split() if s in subjects)
            train = tuple(s for s in subjects if s not in (row["test"], *validation))
            authors = Fold(train, validation, (row["test"],))
            folds.append(authors if train and validation else fold_testing(authors.test, subjects))
    return tuple(folds)


def _is_wanted(file_name: str) -> bool:
    return bool(_FILE.fullmatch(file_name)) and file_name[:6] in lights()


def _find(folder: Path) -> dict[str, tuple[Path, Path]]:
    found = {
        (path.name[:6], path.name.endswith("PSG.edf")): path
        for path in sorted(folder.rglob("SC4*.edf"))
        if _is_wanted(path.name)
    }
    if not found:
        raise SleepnetError(
            f"{folder}: holds no Sleep-EDF files such as SC4001E0-PSG.edf. Give --data the folder "
            "with sleep-cassette/, or leave it out to download them."
        )
    lacking = [
        f"{name} ({'hypnogram' if is_signal else 'PSG'})"
        for name, is_signal in found
        if (name, not is_signal) not in found
    ]
    if lacking:
        raise SleepnetError(f"{folder}: files are missing for {', '.join(lacking)}. Add them.")
    return {name: (found[name, True], found[name, False]) for name, _ in found}


def _listed(sums: Path) -> Mapping[str, str]:
    text = sums.read_text(errors="replace") if sums.is_file() else ""
    entries = re.findall(r"(?m)^([0-9a-f]{64}) +\*?sleep-cassette/(\S+)", text)
    return {name: checksum for checksum, name in entries if _is_wanted(name)}


def _download_is_complete(folder: Path) -> bool:
    listed = _listed(folder / _SUMS)
    return bool(listed) and all(is_downloaded(folder / name, listed[name]) for name in listed)


def _download(folder: Path) -> None:
    if _download_is_complete(folder):
        return
    source = _physionet()
    # The list has no checksum of its own, so an unfinished download never trusts an old copy.
    (folder / _SUMS).unlink(missing_ok=True)
    listed = _listed(source.fetch([_SUMS], folder / _SUMS, None))
    if not listed:
        raise SleepnetError(f"{source.addresses[0]}/{_SUMS}: lists no cassette files. {_OFFLINE}")
    for name in tqdm(sorted(listed), "Downloading Sleep-EDF", unit="file", disable=None):
        _fetch(source, name, listed[name])


def _downloads() -> Path:
    return cache_folder() / "downloads" / NAME


def _physionet() -> Source:
    return Source(["SLEEPNET_SLEEP_EDF_URL"], ADDRESSES, _OFFLINE)


def _fetch(source: Source, name: str, checksum: str) -> Path:
    """A mirror may hold the files in PhysioNet's subfolder, or at its top."""
    return source.fetch([f"sleep-cassette/{name}", name], _downloads() / name, checksum)


def _hypnogram_checksums() -> dict[str, str]:
    return {row["file"]: row["sha256"] for row in read_facts("sleep_edf_hypnograms.csv")}
