"""The datasets that have a name. Each is one entry here, and one file that defines `DATASET`."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from sleepnet.errors import SleepnetError

if TYPE_CHECKING:
    import numpy as np

    from sleepnet.datasets.dataset import Dataset
    from sleepnet.hypnograms.series import StageSeries

# The files are imported on first use, so that `--help` can list the names at once.
DATASETS = {
    "sleep-edf": "sleepnet.datasets.sleep_edf",
    "sleep-edf-78": "sleepnet.datasets.sleep_edf_78",
    "mass": "sleepnet.datasets.mass",
    "ucddb": "sleepnet.datasets.ucddb",
    "telemetry-20hz": "sleepnet.datasets.telemetry",
}
BY_DATASET = "by-dataset"  # in place of a number of folds


@dataclass(frozen=True)
class NamedDataset:
    """Only the first three fields are needed. A protocol is None for a dataset that has none.

    Attributes:
        title: its name in a table.
        load: the nights in a folder, or else downloaded ones, under a protocol.
        listed: the nights and folds under a protocol, without any file.
        protocols: the rules for which epochs and leads are used. The first is the default.
        holds: whether a folder has some of its files.
        missing_bytes: how much of it is still to be downloaded, with or without the signals.
        labels: like `load`, where the stages alone can be had more cheaply.
        kept: the epochs of a hypnogram that a protocol keeps, given the file's name.
        stage_codes: what the bare numbers of its hypnograms mean.
        checked: the dataset as it is to be reported, once the epochs of each night are counted.
        how_to_get: for a dataset that cannot be downloaded.
        description: what it is, for a report. It continues the sentence "TITLE is".
        recipe_case: the table inside a recipe that applies to it alone.
    """

    title: str
    load: "Callable[[Path | None, str | None], Dataset]"
    listed: "Callable[[str | None], Dataset]"
    protocols: tuple[str, ...] = ()
    holds: Callable[[Path], bool] = lambda folder: False
    missing_bytes: Callable[[bool], int] = lambda signals: 0
    labels: "Callable[[Path | None, str | None], Dataset] | None" = None
    kept: "Callable[[str, StageSeries, str | None], np.ndarray] | None" = None
    stage_codes: str | None = None
    checked: "Callable[[Dataset, Callable[[], dict[str, int]]], Dataset] | None" = None
    how_to_get: str = ""
    recipe_case: str = ""
    description: str = "a named dataset"

    def protocol(self, asked: str | None) -> str | None:
        if asked is None:
            return next(iter(self.protocols), None)
        if asked not in self.protocols:
            choice = (
                f"choose from {', '.join(self.protocols)}" if self.protocols else "leave it out"
            )
            raise SleepnetError(f"--protocol {asked}: for {self.title}, {choice}.")
        return asked


def named(name: str) -> NamedDataset:
    return import_module(DATASETS[name]).DATASET


def recipe_case(name: str) -> str:
    return named(name).recipe_case if name in DATASETS else ""


def title_of(name: str) -> str:
    return named(name).title if name in DATASETS else name
