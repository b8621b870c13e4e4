"""Measure a trained model, or predictions from elsewhere, on a dataset."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sleepnet.datasets.dataset import Dataset, DatasetNight
from sleepnet.errors import SleepnetError, collected_warnings, log
from sleepnet.evaluation.outside_predictions import outside_predictions, read_rows
from sleepnet.evaluation.result import Result, measured
from sleepnet.features.about import About
from sleepnet.inference.scorers import open_scorer
from sleepnet.pretrained.catalogue import origin_of
from sleepnet.reports.result_folder import ResultFolder
from sleepnet.runs.dataset_choice import DatasetChoice, chosen_folds, with_folds
from sleepnet.text import split_rows
from sleepnet.workflows.training import about_data

_NIGHTS_NAMED = 3


def evaluation(
    source: DatasetChoice,
    model: Any,
    predictions: Any,
    folds: int | None,
    only_folds: Sequence[int],
    name: str | None,
) -> ResultFolder:
    """`model` is what `open_scorer` takes. `predictions` is a path or a DataFrame."""
    overlap: list[str] = []
    with collected_warnings() as warnings:
        if predictions is None:
            scorer = open_scorer(model)  # only here, so that the report has its warnings
            title = Path(model).stem if isinstance(model, str | Path) else scorer.network.about.name
            network, how = scorer.network, "scored by a trained model"
            loaded = source.load(scorer.needed_roles, network.about.labels)
            loaded, chosen, nights = _tested(loaded, folds, only_folds)
            with collected_warnings() as overlap:
                _warn_of_overlap(network.about, loaded, nights)
            found, size = scorer.predictions(nights), getattr(network, "trainable_parameters", None)
        else:
            how, size, is_file = "predictions from elsewhere", None, isinstance(predictions, Path)
            path = predictions if is_file else Path("predictions")
            rows = read_rows(path) if is_file else split_rows(predictions.to_csv(), path, ",")
            loaded, chosen, nights = _tested(source.load(None, labels_only=True), folds, only_folds)
            ignored = {night.name for night in loaded.nights} - {night.name for night in nights}
            found, title = outside_predictions(rows, nights, ignored, str(path)), path.stem
    if not found.matrices().any():
        raise SleepnetError(f"{source.name}: these nights have no scored epoch.")
    metrics = measured([found]) | about_data(loaded, chosen, how)
    metrics |= {"label": name or str(title), "model": str(title), "trainable_parameters": size}
    metrics["overlap"] = overlap
    # The report may be handed on, and a folder's name may identify a patient.
    metrics["warnings"] = list(dict.fromkeys(re.sub(r"^[^:]*/", "", text) for text in warnings))
    lengths = {night.name: night.epoch_seconds for night in nights}
    return ResultFolder(Result(metrics, [found], metrics["label"]), epoch_seconds=lengths)


def _tested(
    dataset: Dataset, folds: int | None, numbers: Sequence[int]
) -> tuple[Dataset, Sequence[int] | None, Sequence[DatasetNight]]:
    if not numbers:
        return dataset, None, dataset.nights
    dataset = with_folds(dataset, folds, dataset.name)
    chosen = chosen_folds(numbers, dataset) or ()
    return dataset, chosen, dataset.nights_of([s for k in chosen for s in dataset.folds[k].test])


def _warn_of_overlap(about: About, dataset: Dataset, nights: Sequence[DatasetNight]) -> None:
    origin, learned = origin_of(about), set(about.learned_from or ())
    if seen := [night.name for night in nights if night.identity in learned]:
        names = ", ".join(seen[:_NIGHTS_NAMED]) + (", …" if len(seen) > _NIGHTS_NAMED else "")
        log.warning(
            f"The model has learned from {len(seen)} of these {len(nights)} nights ({names}), so "
            "the result is too optimistic. Test it on other subjects, or use crossval."
        )
    if origin and dataset.name in origin.learned_from:
        log.warning(
            f"The authors of {about.first_name} trained on nights of {dataset.name}, so the result "
            "may be too optimistic."
        )
    if not origin and about.learned_from is None:
        log.warning(
            "The model does not record which nights it learned from. Check that none of these was "
            "among them."
        )
