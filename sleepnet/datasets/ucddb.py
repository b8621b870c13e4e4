"""The 25 clinical nights of the St. Vincent's University Hospital / University College Dublin Sleep
Apnea Database. The reader is tested on its real stages, but on no original recording."""

import re
from pathlib import Path

from sleepnet.datasets.cohort import ReadingOptions, cohort_of
from sleepnet.datasets.dataset import Dataset, listing, noting_absences, with_usual_folds
from sleepnet.datasets.named import NamedDataset
from sleepnet.datasets.night_table import NightFiles
from sleepnet.datasets.physionet import Project
from sleepnet.errors import SleepnetError
from sleepnet.hypnograms.options import HypnogramOptions
from sleepnet.stages import ROLES

NAME = "ucddb"
PROJECT = Project("UCDDB", "ucddb/1.0.0", "", "SLEEPNET_UCDDB_URL", NAME)
NIGHTS = [f"ucddb{number:03}" for number in range(2, 29) if number not in (4, 16)]
_CODES = "0=W,1=REM,2=N1,3=N2,4=N3,5=N3,6=?,7=?,8=?"
_READING = ReadingOptions(
    preferred={"eeg": "C3A2", "eog": "Lefteye", "emg": "EMG"},
    hypnogram=HypnogramOptions(stage_codes=_CODES, offset=0),
    has_units=False,
)
_EPOCHS = 830  # in an average night
_RECORDING_BYTES = 50_000_000  # a rough guess from its channels, since we have seen none


def _is_wanted(file_name: str) -> bool:
    return bool(re.fullmatch(r"ucddb\d{3}(\.rec|_stage\.txt)", file_name))


def _load(folder: Path | None, protocol: str | None) -> Dataset:
    folder = folder or PROJECT.download(_is_wanted)
    files = {path.name: path for path in sorted(folder.rglob("ucddb*")) if _is_wanted(path.name)}
    names = [name for name in NIGHTS if f"{name}.rec" in files]
    if not names:
        raise SleepnetError(
            f"{folder}: holds no UCDDB recordings such as ucddb002.rec. Give --data their folder, "
            "or leave it out to download them."
        )
    if lacking := [f"{name}_stage.txt" for name in names if f"{name}_stage.txt" not in files]:
        raise SleepnetError(f"{folder}: lacks {', '.join(lacking)}. Add them.")
    PROJECT.refuse_corrupt(folder, files.values(), ())
    rows = [
        NightFiles(files[f"{n}.rec"], hypnogram=files[f"{n}_stage.txt"], subject=n) for n in names
    ]
    dataset = with_usual_folds(cohort_of(NAME, rows, None, _READING, folder))
    return noting_absences(dataset, len(NIGHTS))


DATASET = NamedDataset(
    "UCDDB",
    _load,
    lambda protocol: listing(NAME, {night: night for night in NIGHTS}, ROLES, _EPOCHS),
    holds=lambda folder: any(folder.rglob("ucddb*.rec")),
    missing_bytes=lambda signals: (
        _RECORDING_BYTES
        * sum(not (PROJECT.downloads / f"{night}.rec").exists() for night in NIGHTS)
    ),
    stage_codes=_CODES,
    description="the 25 clinical nights of the St. Vincent's University Hospital / University "
    "College Dublin Sleep Apnea Database (PhysioNet, ODC-By 1.0)",
)
