"""The options of every benchmark that trains on a cohort and writes results."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from sleepnet.datasets.dataset import Dataset
from sleepnet.datasets.named import DATASETS
from sleepnet.runs.dataset_choice import DatasetChoice, with_folds


def cohort_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("cohort", help="a named dataset, such as telemetry-20hz, or COHORT.csv")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("results"))
    return parser


def folded(cohort: str, roles: Sequence[str] | None = None) -> Dataset:
    return with_folds(DatasetChoice(cohort).load(roles), None, cohort)


def as_printed(cohort: str) -> str:
    """For a command in the results, which hold no path of the user's."""
    return cohort if cohort in DATASETS else "COHORT.csv"
