"""Score each fold's test nights again: without a channel, after a day's wake, or in pieces."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sleepnet.evaluation.metrics import all_metrics, confusion
from sleepnet.features.store import EpochStore
from sleepnet.nights.night import Night
from sleepnet.reports.tables import Table
from sleepnet.runs.run import MODEL_FILE, Run
from sleepnet.stages import UNSCORED, W


def _without(roles: tuple[str, ...], night: Night) -> Night:
    return replace(night, leads=[lead for lead in night.leads if lead.role not in roles])


def _after_wake(hours: int, night: Night) -> Night:
    """The night's own wake epochs, repeated. They are left out of the score."""
    added = np.resize(np.flatnonzero(night.stages == W), 120 * hours)
    longer = night.take(np.r_[added, np.arange(len(night))])
    longer.stages[: len(added)], longer.segments[: len(added)] = UNSCORED, night.segments[0]
    return longer


CHANGES: dict[str, Callable[[Night], Night]] = {
    "As recorded": lambda night: night,
    "Without EMG": partial(_without, ("emg",)),
    "Without EOG": partial(_without, ("eog",)),
    "EEG only": partial(_without, ("eog", "emg")),
    "After 12 h of wake": partial(_after_wake, 12),
}


PIECES = {"In pieces of 20 min": 40, "In pieces of 2 h": 240, "In pieces of 5.5 h": 660}


def _pieces(night: Night, epochs: int) -> list[Night]:
    """The last may be shorter."""
    rows = np.arange(len(night))
    return [night.take(rows[first : first + epochs]) for first in rows[::epochs]]


def _kappas(runs: Mapping[str, Run]) -> dict[str, dict[str, float]]:
    """The runs share their folds and their view, which is computed once for all of them."""
    # Late, because a worker imports this module before it is given its GPU.
    from sleepnet.inference.predictor import Predictor
    from sleepnet.pretrained.loading import load_network

    first = next(iter(runs.values()))
    matrices = {model: dict.fromkeys(CHANGES | PIECES, np.zeros((), int)) for model in runs}
    for number, fold in enumerate(first.dataset.folds):
        files = {model: run.fold_folder(number) / MODEL_FILE for model, run in runs.items()}
        predictors = {model: Predictor(load_network(file)) for model, file in files.items()}
        for source in first.dataset.nights_of(fold.test):
            recorded = source.load(first.channels)
            nights = [(name, change(recorded)) for name, change in CHANGES.items()]
            nights += [(name, own) for name, n in PIECES.items() for own in _pieces(recorded, n)]
            for name, night in nights:
                store = EpochStore.of_night(night, first.channels, first.recipe.options["view"])
                for model, predictor in predictors.items():
                    found = confusion(night.stages, predictor.probabilities(store).argmax(axis=1))
                    matrices[model][name] = matrices[model][name] + found
    return {
        model: {name: float(all_metrics(own)["kappa"]) for name, own in each.items()}
        for model, each in matrices.items()
    }


def harder_nights_table(runs: Mapping[str, Run]) -> Table:
    kappas = _kappas(runs)
    records: list[dict[str, Any]] = [{"Model": name, **own} for name, own in kappas.items()]
    rows = [
        {"Model": name, **{change: f"{kappa:.3f}" for change, kappa in own.items()}}
        for name, own in kappas.items()
    ]
    note = (
        "All were trained on three channels. The added wake repeats each night's own wake epochs, "
        "and is not counted."
    )
    return Table(
        "harder-nights", "κ on nights unlike the training's, seed 0", rows, records, [note]
    )
