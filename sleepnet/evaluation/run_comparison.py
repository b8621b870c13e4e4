"""The paired test for two results."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sleepnet.errors import SleepnetError, log
from sleepnet.evaluation.bootstrap import paired_difference, verdict
from sleepnet.evaluation.metrics import HEADLINE, all_metrics
from sleepnet.evaluation.result import Result

_WORDS = {"holds": "B is better", "reversed": "A is better"}


def require_same_epochs(a: Result, b: Result) -> None:
    first, second = a.trials[0], b.trials[0]
    if not first.has_epochs_of(second):
        raise SleepnetError(
            f"{a.source} and {b.source} were not tested on the same epochs "
            f"({len(first.reference):,} and {len(second.reference):,}). A paired test needs one "
            "cohort, one protocol and the same folds finished."
        )


def compare_runs(a: Result, b: Result) -> dict[str, Any]:
    """Differences are the second's metric minus the first's."""
    tested = [set(side.trials[0].subject) for side in (a, b)]
    if tested[0] < tested[1] or tested[1] < tested[0]:  # one of them ran with --only-folds
        both = np.array(sorted(tested[0] & tested[1]))
        a, b = (replace(s, trials=[trial.of_subjects(both) for trial in s.trials]) for s in (a, b))
        log.warning(f"Only the {len(both)} subjects that both tested are compared.")
    require_same_epochs(a, b)
    matrices = a.matrices(), b.matrices()
    values: dict[str, Any] = {"subjects": matrices[0].shape[1], "epochs": int(matrices[0][0].sum())}
    if len(a.trials) + len(b.trials) > 2:
        values["seeds"] = [len(a.trials), len(b.trials)]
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
    return values


def holm(p_values: Sequence[float]) -> list[float]:
    """Corrected so that the chance of any false finding among them all stays at the level."""
    order, corrected = np.argsort(p_values), np.empty(len(p_values))
    scaled = np.array(p_values)[order] * np.arange(len(order), 0, -1)
    corrected[order] = np.maximum.accumulate(scaled).clip(max=1)
    return corrected.tolist()
