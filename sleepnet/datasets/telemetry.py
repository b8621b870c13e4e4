"""The cohort of `results/`: 24 nights of the Sleep-EDF telemetry study, in a copy at 20 Hz.

Its source files become EDF files and lists of stages, which are then read like any cohort's.
"""

import gzip
import io
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import edfio
import numpy as np
from tqdm import tqdm

from sleepnet.datasets.cohort import ReadingOptions, cohort_of
from sleepnet.datasets.dataset import (
    Dataset,
    DatasetNight,
    listing,
    noting_absences,
    read_facts,
    with_usual_folds,
)
from sleepnet.datasets.download import Downloader, is_downloaded
from sleepnet.datasets.named import NamedDataset
from sleepnet.datasets.night_table import NightFiles
from sleepnet.errors import SleepnetError
from sleepnet.files import atomic, cache_folder, write_text
from sleepnet.stages import EPOCH_SECONDS, ROLES, STAGES

NAME = "telemetry-20hz"
_ADDRESS = (
    "https://raw.githubusercontent.com/EstebanRivera08/DL_Project/"
    "25b35b660a1712ebdf82aa4e1217d58db71fc001/sleep-edf-prepared/5-telemetry"
)
_COLUMNS = {"EEG Fpz-Cz": 0, "EOG horizontal": 2, "EMG submental": 3}
# The cache knows a night by its file, so the second EEG has files of its own, with all four leads.
_ALL_COLUMNS = _COLUMNS | {"EEG Pz-Oz": 1}
_RATE = 20  # the files themselves say 100, which is wrong
_EPOCHS = 951  # in an average night
_SUBJECT_LETTERS = 5


def _pinned() -> dict[str, dict[str, str]]:
    return {row["night"]: row for row in read_facts("telemetry_files.csv")}


def _file_name(night: str) -> str:
    return f"{night}J0.npz.gz"


def _downloads() -> Path:
    return cache_folder() / "downloads" / NAME


def _download() -> Path:
    advice = "If its files are on disk, give their folder with --data DIR (DATA=DIR in Make)."
    source = Downloader("SLEEPNET_TELEMETRY_URL", [_ADDRESS], advice)
    for night, row in tqdm(_pinned().items(), f"Downloading {NAME}", disable=None, delay=1):
        source.fetch([_file_name(night)], _downloads() / _file_name(night), row["sha256"])
    return _downloads()


def _converted(source: Path, night: str, *, all_leads: bool = False) -> tuple[Path, Path]:
    if not is_downloaded(source, _pinned()[night]["sha256"]):
        raise SleepnetError(f"{source}: has the wrong SHA-256 checksum. Download it again.")
    folder = _downloads().with_name(f"{NAME}-all-leads") if all_leads else _downloads() / "nights"
    recording, hypnogram = (folder / f"{night}{end}" for end in (".edf", ".txt"))
    if not (recording.is_file() and hypnogram.is_file()):
        # Two other arrays in the file are pickles, and are never read.
        with np.load(io.BytesIO(gzip.decompress(source.read_bytes())), allow_pickle=False) as file:
            samples, stages = file["x"], file["y"]
        signals = [
            edfio.EdfSignal(
                samples[..., column].ravel().astype(np.float64),
                _RATE,
                label=label,
                physical_dimension="uV",
                physical_range=(-4096, 4095.5),
                digital_range=(-8192, 8191),
            )
            for label, column in (_ALL_COLUMNS if all_leads else _COLUMNS).items()
        ]
        with atomic(recording) as temporary:
            edfio.Edf(signals, data_record_duration=EPOCH_SECONDS).write(temporary)
        write_text(hypnogram, "".join(f"{STAGES[stage]}\n" for stage in stages))
    return recording, hypnogram


def _load(folder: Path | None, protocol: str | None) -> Dataset:
    """A folder may hold a night's source file, or the two files that were made from it."""
    folder = folder or _download()
    files, rows = {path.name: path for path in folder.rglob("ST7*")}, []
    for night in _pinned():
        if source := files.get(_file_name(night)):
            pair = _converted(source, night)
        elif {f"{night}.edf", f"{night}.txt"} <= set(files):
            pair = files[f"{night}.edf"], files[f"{night}.txt"]
        else:
            continue
        rows.append(NightFiles(pair[0], hypnogram=pair[1], subject=night[:_SUBJECT_LETTERS]))
    if not rows:
        raise SleepnetError(
            f"{folder}: holds no files of {NAME}, such as ST7012J0.npz.gz. Give --data their "
            "folder, or leave it out to download them."
        )
    dataset = with_usual_folds(cohort_of(NAME, rows, None, ReadingOptions(), folder))
    nights = tuple(
        replace(night, with_leads=partial(_with_leads, source, night.name))
        if (source := files.get(_file_name(night.name)))
        else night
        for night in dataset.nights
    )
    return noting_absences(replace(dataset, nights=nights), len(_pinned()))


def _with_leads(source: Path, night: str, channels: Sequence[str]) -> DatasetNight:
    recording, hypnogram = _converted(source, night, all_leads=True)
    row = NightFiles(recording, hypnogram=hypnogram, subject=night[:_SUBJECT_LETTERS])
    return cohort_of(NAME, [row], channels, ReadingOptions(), source.parent).nights[0]


def _missing_bytes(signals: bool) -> int:
    lacking = (row for n, row in _pinned().items() if not (_downloads() / _file_name(n)).exists())
    return sum(int(row["bytes"]) for row in lacking)


DATASET = NamedDataset(
    NAME,
    _load,
    lambda protocol: listing(NAME, {n: n[:_SUBJECT_LETTERS] for n in _pinned()}, ROLES, _EPOCHS),
    holds=lambda folder: any(folder.rglob("ST7*")),
    missing_bytes=_missing_bytes,
    description="24 nights of 15 subjects from the Sleep-EDF telemetry study (Kemp et al. 2000, "
    "PhysioNet, ODC-By 1.0), staged by that study's technicians. None of the papers "
    "used it. Our copy is sampled at 20 Hz, so it lacks spindles and most muscle "
    "activity, and the recipe quick was tuned on it",
)
