"""Learning curves for a report, and whether a training had stopped improving."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

# One fold's points, each with its step, its mean loss and its validation metric or None.
Curve = Sequence[Mapping[str, Any]]

RISE = 0.005  # half a point of accuracy or macro F1
_FEWEST_POINTS, _MOST_POINTS = 4, 60
MEASURES = {
    "accuracy": "Validation accuracy",
    "output-accuracy": "Validation accuracy, before voting",
    "macro-f1": "Validation macro F1",
    "loss": "Validation log-likelihood",
}


@dataclass(frozen=True)
class Plot:
    """`lines` are SVG points in a square of side 100, one line for each fold."""

    title: str
    lines: list[str]
    low: str
    high: str
    steps: str


def late_gain(curves: Sequence[Curve]) -> float | None:
    """The mean of the last quarter of validations minus that of the quarter before, over the
    folds. Single validations are too noisy to compare. None if too few were made."""
    gains = []
    for curve in curves:
        values = _series(curve, "validation")[1]
        if len(values) >= _FEWEST_POINTS:
            quarter = len(values) // 4
            gains.append(values[-quarter:].mean() - values[-2 * quarter : -quarter].mean())
    return float(np.mean(gains)) if gains else None


def is_still_rising(curves: Sequence[Curve]) -> bool:
    return (late_gain(curves) or 0.0) > RISE


def plots(curves: Sequence[Curve], select_by: str) -> list[Plot]:
    """The training loss, and the validation metric if there is one."""
    found = []
    for key, title in (("loss", "Training loss"), ("validation", MEASURES[select_by])):
        series = [pair for curve in curves if len((pair := _series(curve, key))[0])]
        if series:
            found.append(_plot(title, series))
    return found


def _series(curve: Curve, key: str) -> tuple[np.ndarray, np.ndarray]:
    points = np.array([(point["step"], point[key]) for point in curve], float).reshape(-1, 2)
    steps, values = points[np.isfinite(points[:, 1])].T
    return steps, values


def _plot(title: str, series: Sequence[tuple[np.ndarray, np.ndarray]]) -> Plot:
    last = max(steps[-1] for steps, _ in series)
    thinned = [(_thinned(steps), _thinned(values)) for steps, values in series]
    # The first tenth would squeeze the rest flat, so it may run off the plot.
    later = np.concatenate([values[len(values) // 10 :] for _, values in thinned])
    low, high = later.min(), later.max()
    lines = [
        " ".join(
            f"{100 * step / last:.1f},{100 * (high - value) / (high - low or 1):.1f}"
            for step, value in zip(steps, values, strict=True)
        )
        for steps, values in thinned
    ]
    return Plot(title, lines, f"{low:.3g}", f"{high:.3g}", f"{last:,.0f}")


def _thinned(values: np.ndarray) -> np.ndarray:
    return np.array(
        [part.mean() for part in np.array_split(values, min(len(values), _MOST_POINTS))]
    )
