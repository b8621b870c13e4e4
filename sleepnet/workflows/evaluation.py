"""Measure a trained model, or predictions from elsewhere, on a dataset."""

import datetime as dt
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sleepnet.datasets.dataset import Dataset, DatasetNight, subjects_of
from sleepnet.errors import Remark, SleepnetError, collected_warnings, log
from sleepnet.evaluation.metrics import classes_in_words
from sleepnet.evaluation.outside_predictions import outside_predictions, read_rows
from sleepnet.evaluation.predictions import Predictions
from sleepnet.evaluation.result import Result, measured
from sleepnet.evaluation.validation import validated
from sleepnet.hypnograms.labels import names_of_classes
from sleepnet.inference.overlap import Allowance
from sleepnet.inference.scorer import Scorer
from sleepnet.inference.scorers import open_scorer
from sleepnet.reports.result_folder import ResultFolder
from sleepnet.runs.dataset_choice import DatasetChoice, chosen_folds, with_folds
from sleepnet.stages import STAGES
from sleepnet.text import split_rows
from sleepnet.workflows.training import about_data

_NO_SUBJECTS = "The cohort has no subject column, so each recording counts as one subject."


def evaluation(
    source: DatasetChoice,
    model: Any,
    predictions: Any,
    folds: int | str | None,
    only_folds: Sequence[int],
    name: str | None,
    allowance: Allowance,
    classes: int,
) -> ResultFolder:
    """`model` is what `open_scorer` takes. `predictions` is a path or a DataFrame."""
    overlap: list[str] = []
    notes: dict[str, dict[str, list[str]]] = {}
    with collected_warnings() as warnings:
        if predictions is None:
            scorer = open_scorer(model)  # only here, so that the report has its warnings
            title = Path(model).stem if isinstance(model, str | Path) else scorer.network.about.name
            network, how = scorer.network, "scored by a trained model"
            loaded = source.load(scorer.needed_roles, network.about.labels)
            loaded, chosen, nights = _tested(loaded, folds, only_folds)
            tested = subjects_of(nights)
            for night in nights:  # a fault in the lights is named before the work
                if night.timeline:
                    night.timeline()
            overlap = allowance.marks(network.about, loaded, tested)
            (found, notes), size = (
                _scored(scorer, nights),
                getattr(network, "trainable_parameters", None),
            )
        else:
            how, size, is_file = "predictions from elsewhere", None, isinstance(predictions, Path)
            path = predictions if is_file else Path("predictions")
            rows = read_rows(path) if is_file else split_rows(predictions.to_csv(), path, ",")
            loaded, chosen, nights = _tested(source.load(None, labels_only=True), folds, only_folds)
            ignored = {night.name for night in loaded.nights} - {night.name for night in nights}
            with names_of_classes(classes):
                found, title = outside_predictions(rows, nights, ignored, str(path)), path.stem
    if not found.matrices().any():
        raise SleepnetError(f"{source.name}: these nights have no scored epoch.")
    if not loaded.has_subjects:
        warnings.append(_NO_SUBJECTS)
        log.warning(_NO_SUBJECTS)
    joining = [classes_in_words(classes)] if classes < len(STAGES) else []
    metrics = measured([found], loaded.parts, classes)
    metrics |= about_data(loaded, chosen, overlap, how, *joining)
    metrics |= {"label": name or str(title), "model": str(title), "trainable_parameters": size}
    metrics |= validated(found, nights, classes) | {"date": dt.date.today().isoformat()}
    for night, own in metrics["per_night"].items():
        own |= notes.get(night, {"leads": [], "warnings": [], "remarks": []})
    metrics["warnings"] = _without_folders(warnings)
    return ResultFolder(Result(metrics, [found], metrics["label"]), nights=nights)


def _scored(
    scorer: Scorer, nights: Sequence[DatasetNight]
) -> tuple[Predictions, dict[str, dict[str, list[str]]]]:
    """With the leads and the warnings of each night, by its name."""
    parts, notes = [], {}
    for night in nights:
        with collected_warnings() as warnings:
            found, leads = scorer.tested(night)
        parts.append(found)
        notes[night.name] = {
            "leads": leads,
            "warnings": _without_folders([own for own in warnings if not isinstance(own, Remark)]),
            "remarks": _without_folders([own for own in warnings if isinstance(own, Remark)]),
        }
    return Predictions.pooled(parts), notes


def _without_folders(warnings: Sequence[str]) -> list[str]:
    """The report may be handed on, and a folder's name may identify a patient."""
    return list(dict.fromkeys(re.sub(r"^[^:]*/", "", text) for text in warnings))


def _tested(
    dataset: Dataset, folds: int | str | None, numbers: Sequence[int]
) -> tuple[Dataset, Sequence[int] | None, Sequence[DatasetNight]]:
    if not numbers:
        return dataset, None, dataset.nights
    dataset = with_folds(dataset, folds, dataset.name)
    chosen = chosen_folds(numbers, dataset) or ()
    return dataset, chosen, dataset.nights_of([s for k in chosen for s in dataset.folds[k].test])
