"""Measure a trained model, or predictions from elsewhere, on a dataset."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sleepnet.api.arguments import PathLike, as_list, as_path, whole_number
from sleepnet.api.dataset import SleepDataset, as_source
from sleepnet.api.model import as_model
from sleepnet.api.results import Evaluation
from sleepnet.datasets.dataset import Dataset, NightSource
from sleepnet.errors import SleepnetError, collected_warnings, log
from sleepnet.evaluation.outside_predictions import outside_predictions, read_rows
from sleepnet.evaluation.result import Result, measured
from sleepnet.features.about import About
from sleepnet.files import make_folder
from sleepnet.pretrained.catalogue import origin_of
from sleepnet.reports.run_result import about_data
from sleepnet.reports.validation import require_room
from sleepnet.runs.sources import Source, chosen_folds, with_folds
from sleepnet.text import split_rows

_NIGHTS_NAMED = 3


def evaluate(
    model: Any = None,
    dataset: SleepDataset | PathLike | Source | None = None,
    *,
    predictions: Any = None,
    folds: int | None = None,
    only_folds: Sequence[int] | None = None,
    name: str | None = None,
    out: PathLike | None = None,
) -> Evaluation:
    """`accuracy`, `kappa`, `macro_f1`, `epochs` and `confusion` over all the dataset's nights.

    Args:
        model: a network from `build_model`, or anything that `score` takes as a model. It scores
            as `score` does, but gives a stage even to the epochs without a usable lead.
        predictions: in place of a model, a CSV file or a DataFrame of its answers.
        only_folds: test only the subjects of these folds, which count from 1.
        name: the result's label.
        out: a folder for the result, if it is to be written.
    """
    if dataset is None or (model is not None and predictions is not None):
        raise SleepnetError("evaluate takes a dataset, and either a model or predictions=.")
    if folds is not None and not as_list(only_folds):
        raise SleepnetError("--folds only says how to count --only-folds. Give both, or neither.")
    source = as_source(dataset)
    if out is not None:
        make_folder(as_path("out", out))
        require_room(as_path("out", out))
    overlap: list[str] = []
    with collected_warnings() as warnings:
        if predictions is None:
            scorer = as_model(model)._scorer
            network, how = scorer.network, "scored by a trained model"
            loaded = source.load(scorer.needed_roles, network.about.labels)
            loaded, chosen, nights = _tested(loaded, folds, only_folds)
            with collected_warnings() as overlap:
                _warn_of_overlap(network.about, loaded, nights)
            found, title = scorer.predictions(nights), str(network.about.name)
            size = getattr(network, "trainable_parameters", None)
            title = Path(model).stem if isinstance(model, str | os.PathLike) else title
        else:
            is_table, how, size = hasattr(predictions, "to_csv"), "predictions from elsewhere", None
            path = Path("predictions") if is_table else as_path("predictions", predictions)
            rows = split_rows(predictions.to_csv(), path, ",") if is_table else read_rows(path)
            loaded, chosen, nights = _tested(source.load(None, labels_only=True), folds, only_folds)
            ignored = {night.name for night in loaded.nights} - {night.name for night in nights}
            found, title = outside_predictions(rows, nights, ignored, str(path)), path.stem
    if not found.matrices().any():
        raise SleepnetError(f"{source.name}: these nights have no scored epoch.")
    metrics = measured([found]) | about_data(loaded, chosen, how)
    metrics |= {"label": name or title, "model": title, "trainable_parameters": size}
    metrics["overlap"] = overlap
    # The report may be handed on, and a folder's name may identify a patient.
    metrics["warnings"] = list(dict.fromkeys(re.sub(r"^[^:]*/", "", text) for text in warnings))
    lengths = {night.name: night.epoch_seconds for night in nights}
    evaluation = Evaluation(Result(metrics, [found], metrics["label"]), lengths)
    if out is not None:
        evaluation.save(out)
    return evaluation


def _tested(
    dataset: Dataset, folds: int | None, only_folds: Sequence[int] | None
) -> tuple[Dataset, Sequence[int] | None, Sequence[NightSource]]:
    numbers = [whole_number("only_folds", number, 1) for number in as_list(only_folds)]
    if not numbers:
        return dataset, None, dataset.nights
    dataset = with_folds(dataset, folds, dataset.name)
    chosen = chosen_folds(numbers, dataset) or ()
    return dataset, chosen, dataset.nights_of([s for k in chosen for s in dataset.folds[k].test])


def _warn_of_overlap(about: About, dataset: Dataset, nights: Sequence[NightSource]) -> None:
    origin, learned = origin_of(about), set(about.learned_from or ())
    if seen := [night.name for night in nights if night.identity in learned]:
        names = ", ".join(seen[:_NIGHTS_NAMED]) + ", …" * (len(seen) > _NIGHTS_NAMED)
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
