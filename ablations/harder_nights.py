"""Score each fold's test nights again: without a channel, after a day's wake, or in pieces."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from sleepnet.evaluation.metrics import all_metrics, confusion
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


def _kappas(run: Run) -> dict[str, float]:
    # Late, because a worker imports this module before it is given its GPU.
    from sleepnet.inference.scorers import scorer_of
    from sleepnet.pretrained.loading import load_network

    matrices: dict[str, list[np.ndarray]] = {name: [] for name in CHANGES | PIECES}
    for number, fold in enumerate(run.dataset.folds):
        scorer = scorer_of(load_network(run.fold_folder(number) / MODEL_FILE))
        for source in run.dataset.nights_of(fold.test):
            recorded = source.load(run.channels)
            nights = [(name, change(recorded)) for name, change in CHANGES.items()]
            nights += [(name, own) for name, n in PIECES.items() for own in _pieces(recorded, n)]
            for name, night in nights:
                matrices[name].append(confusion(night.stages, scorer.score(night).stages))
    return {
        name: float(all_metrics(np.sum(own, axis=0))["kappa"]) for name, own in matrices.items()
    }


def harder_nights_table(runs: Mapping[str, Run]) -> Table:
    kappas = {name: _kappas(run) for name, run in runs.items()}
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
