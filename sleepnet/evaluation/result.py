"""The result of one test of a model, how its folder is read, and how two results are compared."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet.errors import SleepnetError, log
from sleepnet.evaluation.bootstrap import estimate, paired_difference, verdict
from sleepnet.evaluation.metrics import (
    HEADLINE,
    all_metrics,
    expected_calibration_error,
    joined,
    summary,
)
from sleepnet.evaluation.predictions import PREDICTIONS_FILE, Predictions
from sleepnet.files import check_format
from sleepnet.stages import CLASSES, STAGES

FORMAT_VERSION = 1
METRICS_FILE = "metrics.json"
UNFAIR = "NO FAIR TEST"
_OF_A_STAGE = {"f1": "f1", "sensitivity": "sensitivity", "precision": "selectivity"}
_WORDS = {"holds": "B is better", "reversed": "A is better"}


@dataclass(frozen=True, eq=False)
class Result:
    """`metrics` is the content of `metrics.json`. `trials` has the predictions of each seed, and
    `source` names the result in a message."""

    metrics: Mapping[str, Any]
    trials: Sequence[Predictions]
    source: str

    @property
    def label(self) -> str:
        before = f"{self.metrics.get('model')} [{','.join(self.metrics.get('channels', ()))}]"
        return str(self.metrics.get("label") or before)

    @property
    def overlap(self) -> list[str]:
        """Why it may be too optimistic. Whatever shows the result must show that too."""
        return list(self.metrics.get("overlap") or ())

    @property
    def classes(self) -> int:
        return int(self.metrics.get("classes", len(STAGES)))

    def matrices(self, classes: int | None = None) -> np.ndarray:
        """(seeds, subjects, classes, classes). By default they are its own classes."""
        return joined(
            np.stack([trial.matrices() for trial in self.trials]), classes or self.classes
        )


def shared_classes(results: Sequence[Result], asked: int | None) -> int:
    """A result with joined stages may come from a device that cannot tell them apart."""
    coarsest = min(results, key=lambda result: result.classes)
    if asked and asked > coarsest.classes:
        raise SleepnetError(
            f"--classes {asked}: {coarsest.source} was measured in {coarsest.classes} classes. "
            "Give that number or a lower one, or evaluate it again."
        )
    return asked or coarsest.classes


def of_dataset(trial: Predictions, name: str) -> np.ndarray:
    """Which of the sorted subjects of a pool belong to this dataset."""
    return np.char.startswith(np.unique(trial.subject), f"{name}/")


def seed_folder(folder: Path, seed: int) -> Path:
    return folder / f"seed-{int(seed)}"


def read_result(folder: Path) -> Result:
    path = folder / METRICS_FILE
    try:
        metrics = json.loads(path.read_text(encoding="utf-8"))
        check_format(metrics.get("format_version", 1), FORMAT_VERSION, path)
        folders = [seed_folder(folder, seed) for seed in metrics.get("seeds", ())] or [folder]
    except (OSError, ValueError, TypeError, AttributeError) as error:
        raise SleepnetError(
            f"{path}: is missing or damaged. Give a folder that `sleepnet crossval` or `sleepnet "
            "evaluate` has finished."
        ) from error
    trials = [Predictions.load(own / PREDICTIONS_FILE) for own in folders]
    if not all(trials[0].has_epochs_of(trial) for trial in trials):
        raise SleepnetError(f"{folder}: its seeds were tested on different epochs. Write it again.")
    return Result(metrics, trials, str(folder))


def measured(
    trials: Sequence[Predictions], datasets: Iterable[str] = (), classes: int = len(STAGES)
) -> dict[str, Any]:
    """All in `metrics.json` that follows from the predictions. Of several seeds it is the mean.

    `datasets` names those of a pool.
    """
    values, subjects = _over_seeds(trials, classes), np.unique(trials[0].subject)
    for name in datasets:
        if len(own := subjects[of_dataset(trials[0], name)]):
            found = _over_seeds([trial.of_subjects(own) for trial in trials], classes)
            del found["per_subject"]
            values.setdefault("per_dataset", {})[name] = found | {"subjects": len(own)}
    values |= {"classes": classes} if classes < len(STAGES) else {}
    return values | {"format_version": FORMAT_VERSION}


def _over_seeds(trials: Sequence[Predictions], classes: int) -> dict[str, Any]:
    each = [_measured(trial, classes) for trial in trials]
    matrices = joined(np.stack([trial.matrices() for trial in trials]), classes)
    values = {"intervals": {name: estimate(matrices, name).ends_as_json() for name in HEADLINE}}
    if len(each) == 1:
        return each[0] | values
    varying = [{name: own[name] for name in (*HEADLINE, "per_stage")} for own in each]
    deviation = _combined(varying, lambda found: np.std(found, ddof=1))
    mean = _combined(each, lambda found: np.mean(found, axis=0))
    return mean | values | {"deviation": deviation}


def _measured(trial: Predictions, classes: int) -> dict[str, Any]:
    matrices = joined(trial.require_finite("The result").matrices(), classes)
    pooled, own = all_metrics(matrices.sum(axis=0)), all_metrics(matrices)
    is_sure = (trial.probabilities.max(axis=1) == 1).all()  # only stages were given
    return summary(matrices.sum(axis=0)) | {
        "per_stage": {
            stage: {key: _number(pooled[f"{name}_{stage}"]) for key, name in _OF_A_STAGE.items()}
            for stage in CLASSES[classes][0]
        },
        "per_subject": {
            str(subject): {name: _number(own[name][row]) for name in HEADLINE}
            | {"epochs": int(matrices[row].sum())}
            for row, subject in enumerate(np.unique(trial.subject))
        },
        "calibration_error": None
        if is_sure or classes < len(STAGES)
        else expected_calibration_error(trial.reference, trial.probabilities),
    }


def _number(value: np.ndarray) -> float | None:
    return float(value) if np.isfinite(value) else None


def _combined(parts: Sequence[Any], join: Any) -> Any:
    """Value by value, through nested dicts. What one seed leaves undefined stays undefined."""
    if isinstance(parts[0], dict):
        return {
            key: parts[0][key] if key == "epochs" else _combined([p[key] for p in parts], join)
            for key in parts[0]
        }
    return None if None in parts else join(parts).tolist()


def require_same_epochs(a: Result, b: Result) -> None:
    first, second = a.trials[0], b.trials[0]
    if not first.has_epochs_of(second):
        raise SleepnetError(
            f"{a.source} and {b.source} were not tested on the same epochs "
            f"({len(first.reference):,} and {len(second.reference):,}). A paired test needs one "
            "cohort, one protocol and the same folds finished."
        )


def compare_runs(a: Result, b: Result, classes: int | None = None) -> dict[str, Any]:
    """Differences are the second's metric minus the first's."""
    tested = [set(side.trials[0].subject) for side in (a, b)]
    if tested[0] < tested[1] or tested[1] < tested[0]:  # one of them ran with --only-folds
        both = np.array(sorted(tested[0] & tested[1]))
        a, b = (replace(s, trials=[trial.of_subjects(both) for trial in s.trials]) for s in (a, b))
        log.warning(f"Only the {len(both)} subjects that both tested are compared.")
    require_same_epochs(a, b)
    classes = shared_classes([a, b], classes)
    matrices = a.matrices(classes), b.matrices(classes)
    values: dict[str, Any] = {"subjects": matrices[0].shape[1], "epochs": int(matrices[0][0].sum())}
    if len(a.trials) + len(b.trials) > 2:
        values["seeds"] = [len(a.trials), len(b.trials)]
    if classes < len(STAGES):
        values["classes"] = classes
    if a.overlap or b.overlap:
        values["overlap"] = {"a": a.overlap, "b": b.overlap}
    for metric in HEADLINE:
        difference = paired_difference(matrices[1], matrices[0], metric)
        values[metric] = {
            **{
                side: float(all_metrics(m.sum(axis=1))[metric].mean())
                for side, m in zip("ab", matrices, strict=True)
            },
            "difference": difference.value,
            **dict(zip(("low", "high"), difference.ends_as_json(), strict=True)),
            "verdict": _WORDS.get(found := verdict(difference, values["subjects"]), found),
        }
        if "overlap" in values:
            values[metric]["verdict"] = UNFAIR
    return values


def holm(p_values: Sequence[float]) -> list[float]:
    """Corrected so that the chance of any false finding among them all stays at the level."""
    order, corrected = np.argsort(p_values), np.empty(len(p_values))
    scaled = np.array(p_values)[order] * np.arange(len(order), 0, -1)
    corrected[order] = np.maximum.accumulate(scaled).clip(max=1)
    return corrected.tolist()
