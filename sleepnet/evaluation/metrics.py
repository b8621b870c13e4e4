"""Agreement metrics, from confusion matrices so that a bootstrap can compute thousands at once."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sleepnet.errors import SleepnetError
from sleepnet.hypnograms.alignment import paired_stages
from sleepnet.hypnograms.series import StageSeries
from sleepnet.stages import CLASSES, STAGES, UNSCORED

HEADLINE = ("accuracy", "kappa", "macro_f1")


def confusion(reference: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """5 × 5 counts; rows are the reference. Epochs that either side left unscored are left out."""
    scored = (reference != UNSCORED) & (predicted != UNSCORED)
    cells = len(STAGES) * reference[scored].astype(int) + predicted[scored]
    return np.bincount(cells, minlength=len(STAGES) ** 2).reshape(len(STAGES), -1)


def joined(matrices: np.ndarray, classes: int) -> np.ndarray:
    """From (..., 5, 5) counts of stages to those of so many classes."""
    membership = np.eye(classes, dtype=matrices.dtype)[list(CLASSES[classes][1])]
    return membership.T @ matrices @ membership


def classes_in_words(classes: int) -> str:
    return f"{classes} classes: {', '.join(CLASSES[classes][0])}"


def all_metrics(matrices: np.ndarray) -> dict[str, np.ndarray]:
    """Every metric of (..., classes, classes) matrices, as fractions.

    A stage's own metric is NaN where it is undefined. Means over stages skip such stages.
    """
    counts = np.asarray(matrices, np.float64)
    hits, actual, called = np.diagonal(counts, 0, -2, -1), counts.sum(-1), counts.sum(-2)
    total = actual.sum(-1, keepdims=True)
    with np.errstate(invalid="ignore", divide="ignore"):
        accuracy = hits.sum(-1) / total[..., 0]
        chance = (actual * called / total**2).sum(-1)
        by_stage = {
            "sensitivity": hits / actual,
            "selectivity": hits / called,
            "specificity": (total - actual - called + hits) / (total - actual),
            "f1": 2 * hits / (actual + called),
        }
        means = {
            name: np.nansum(values, -1) / np.isfinite(values).sum(-1)
            for name, values in by_stage.items()
        }
        kappa = np.where(chance == 1, 1.0, (accuracy - chance) / (1 - chance))
    return {
        "accuracy": accuracy,
        "kappa": kappa,
        "macro_f1": means["f1"],
        "sensitivity": means["sensitivity"],
        "specificity": means["specificity"],
    } | {
        f"{name}_{stage}": by_stage[name][..., index]
        for name in ("sensitivity", "selectivity", "f1", "specificity")
        for index, stage in enumerate(CLASSES[counts.shape[-1]][0])
    }


def summary(matrix: np.ndarray) -> dict[str, Any]:
    """The metrics of one result, from scikit-learn. Each cell counts as one weighted epoch."""
    from sklearn import metrics  # takes a second, which most commands need not spend

    cells = np.nonzero(matrix)
    counted = {"sample_weight": matrix[cells]}
    headline = dict.fromkeys(HEADLINE, 1.0 if matrix.any() else np.nan)
    if len(np.unique(cells)) > 1:  # with a single stage on both sides, κ would be 0 / 0
        headline = {
            "accuracy": float(metrics.accuracy_score(*cells, **counted)),
            "kappa": float(metrics.cohen_kappa_score(*cells, **counted)),
            "macro_f1": float(metrics.f1_score(*cells, average="macro", **counted)),
        }
    return headline | {"epochs": int(matrix.sum()), "confusion": matrix.tolist()}


def expected_calibration_error(
    reference: np.ndarray, probabilities: np.ndarray, bins: int = 15
) -> float:
    """The mean gap between confidence and accuracy, over equally wide bins of confidence."""
    confidence, correct = _confidence(reference, probabilities)
    which = np.minimum((confidence * bins).astype(int), bins - 1)
    return float(np.abs(np.bincount(which, confidence - correct)).sum() / len(confidence))


def accuracy_after_review(reference: np.ndarray, probabilities: np.ndarray, share: float) -> float:
    """Accuracy on what is left once the least certain `share` of epochs is set aside."""
    confidence, correct = _confidence(reference, probabilities)
    return float(correct[np.argsort(confidence)[int(share * len(correct)) :]].mean())


def _confidence(reference: np.ndarray, probabilities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    scored = reference != UNSCORED
    return probabilities[scored].max(axis=1), probabilities[scored].argmax(1) == reference[scored]


def agreement_of(
    series: StageSeries, reference: StageSeries, classes: int = len(STAGES)
) -> dict[str, Any]:
    """The `summary` of the epochs that both score, and how many of the reference's are left out."""
    theirs, ours = paired_stages(reference, series)
    if not (matrix := confusion(theirs, ours)).any():
        raise SleepnetError(
            f"{reference.source} and {series.source} have no scored epoch in common. Check that "
            "they belong together."
        )
    left_out = int(np.sum(theirs != UNSCORED) - matrix.sum())
    return summary(joined(matrix, classes)) | {"left_out": left_out}


def agreement_line(values: Mapping[str, Any]) -> str:
    epochs = values.get("compared_epochs", values["epochs"])
    left_out = values.get("left_out_epochs", 0)
    return (
        f"accuracy {values['accuracy']:.1%}, kappa {values['kappa']:.3f}, "
        f"macro F1 {values['macro_f1']:.1%}, {epochs:,} epochs"
    ) + (f"; {left_out:,} more are left out as unscored" if left_out else "")
