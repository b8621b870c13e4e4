"""All 153 cassette nights of Sleep-EDF, with the lights and folds of pquochuy/xsleepnet."""

from pathlib import Path

from sleepnet.datasets.cassettes import Cassettes, holds_cassettes
from sleepnet.datasets.dataset import Dataset, noting_absences
from sleepnet.datasets.named import NamedDataset

NIGHTS = Cassettes(
    "sleep-edf-78",
    "sleep_edf_78",
    {"in-bed": 155_055, "in-bed-30": 173_261, "in-bed-30-published": 192_233, "sleep-30": 195_479},
)


def _load(folder: Path | None, protocol: str | None) -> Dataset:
    return noting_absences(NIGHTS.load(folder, protocol)[0], len(NIGHTS.lights))


DATASET = NamedDataset(
    "Sleep-EDF-78",
    _load,
    NIGHTS.listed,
    tuple(NIGHTS.epochs),
    holds_cassettes,
    NIGHTS.missing_bytes,
    kept=NIGHTS.kept,
    description="all 153 cassette nights of 78 subjects in Sleep-EDF Expanded (Kemp et al. "
    "2000, PhysioNet, ODC-By 1.0)",
)
