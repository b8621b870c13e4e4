"""What a validation adds to `metrics.json`: each night's figures, the limits, and the scorers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np

from sleepnet.datasets.dataset import DatasetNight
from sleepnet.evaluation.bootstrap import Estimate, estimate, paired_difference
from sleepnet.evaluation.limits_of_agreement import Limits, limits_of_agreement, period_figures
from sleepnet.evaluation.metrics import HEADLINE, all_metrics, confusion, joined
from sleepnet.evaluation.predictions import Predictions
from sleepnet.stages import CLASSES, STAGES, UNSCORED

STATISTICS = {
    "total_sleep_time_min": "Total sleep time, min",
    "sleep_efficiency_pct": "Sleep efficiency, %",
    "sleep_latency_min": "Sleep latency, min",
    "wake_after_sleep_onset_min": "Wake after sleep onset, min",
    "rem_latency_min": "REM latency, min",
    **{f"{stage}_min": f"{stage}, min" for stage in STAGES[1:]},
}


def statistics_in(classes: int) -> list[str]:
    """Without those that need a stage which has been joined with others."""
    _, of_stage = CLASSES[classes]
    merged = [stage for stage, own in zip(STAGES, of_stage, strict=True) if of_stage.count(own) > 1]
    return [key for key in STATISTICS if key.split("_")[0].upper() not in merged]


def validated(found: Predictions, nights: Sequence[DatasetNight], classes: int) -> dict[str, Any]:
    keys, periods, stages = statistics_in(classes), period_figures(found, nights), found.stages
    per_night: dict[str, Any] = {}
    for night in nights:
        rows = found.night == night.name
        matrix = joined(confusion(found.reference[rows], stages[rows]), classes)
        values = all_metrics(matrix)
        per_night[night.name] = {
            "subject": night.subject,
            "scorer": night.scorer or None,
            "epochs": int(matrix.sum()),
            **{name: float(values[name]) if matrix.any() else None for name in HEADLINE},
            "periods": [
                {key: {"reference": own.reference[key], "model": own.model[key]} for key in keys}
                for own in periods
                if own.night is night
            ],
        }
    return {
        "per_night": per_night,
        "statistics": {k: _as_json(own) for k, own in limits_of_agreement(periods, keys).items()},
        "scorers": scorer_pairs(found, nights, classes),
    }


def _as_json(limits: Limits) -> dict[str, Any]:
    driver = limits.driver
    return {
        "nights": len(limits.nights),
        "reference_mean": float(limits.reference.mean()),
        "model_mean": float(limits.model.mean()),
        "bias": limits.bias,
        "limits": limits.ends and list(limits.ends),
        "repeated_measurements": limits.has_repeats,
        "outliers": limits.outliers,
        "driven_by": driver and {"night": driver, "limits_without": limits.without(driver).ends},
    }


def scorer_pairs(
    found: Predictions, nights: Sequence[DatasetNight], classes: int
) -> list[dict[str, Any]]:
    """With each scorer as the reference in turn: the κ of each other scorer, and the model's on the
    same epochs."""
    scorings: dict[str, np.ndarray] = {}
    for night in (own for own in nights if own.other_scorings):
        rows = found.night == night.name
        given = {name: read() for name, read in night.other_scorings.items()}
        for name, stages in {night.scorer: found.reference[rows], **given}.items():
            scorings.setdefault(name, np.full(len(rows), UNSCORED, np.int8))[rows] = stages
    pairs = (_pair(found, scorings, *own, classes) for own in permutations(sorted(scorings), 2))
    return list(filter(None, pairs))


def _pair(
    found: Predictions, scorings: Mapping[str, np.ndarray], first: str, second: str, classes: int
) -> dict[str, Any] | None:
    both = (scorings[first] != UNSCORED) & (scorings[second] != UNSCORED)
    if not both.any():
        return None
    against = replace(found, reference=np.where(both, scorings[first], UNSCORED))
    took_part = against.counts(both) > 0
    person, model = (
        joined(against.matrices(stages), classes)[took_part] for stages in (scorings[second], None)
    )
    return {
        "reference": first,
        "scorer": second,
        "nights": len(set(found.night[both])),
        "subjects": len(model),
        "epochs": int(both.sum()),
        "scorer_kappa": _estimated(estimate(person, "kappa")),
        "model_kappa": _estimated(estimate(model, "kappa")),
        "difference": _estimated(paired_difference(model, person, "kappa")),
    }


def _estimated(found: Estimate) -> dict[str, float | None]:
    return {"value": found.value, **dict(zip(("low", "high"), found.ends_as_json(), strict=True))}
