"""The paired test for two cross-validations."""

from typing import Any

import numpy as np

from sleepnet.errors import SleepnetError, log
from sleepnet.evaluation.bootstrap import paired_difference, verdict
from sleepnet.evaluation.metrics import HEADLINE, all_metrics
from sleepnet.evaluation.predictions import Predictions

_WORDS = {"holds": "B is better", "reversed": "A is better"}


def compare_runs(a: Predictions, b: Predictions, names: str) -> dict[str, Any]:
    """Differences are the second run's metric minus the first's. `names` serves a message."""
    tested = [set(side.subject) for side in (a, b)]
    if tested[0] < tested[1] or tested[1] < tested[0]:  # one of them ran with --only-folds
        a, b = a.of_subjects(b.subject), b.of_subjects(a.subject)
        log.warning(f"Only the {min(map(len, tested))} subjects that both tested are compared.")
    if not (np.array_equal(a.subject, b.subject) and np.array_equal(a.reference, b.reference)):
        raise SleepnetError(
            f"{names} were not tested on the same epochs ({len(a.reference):,} and "
            f"{len(b.reference):,}). A paired test needs one cohort and one protocol."
        )
    matrices = a.matrices(), b.matrices()
    values: dict[str, Any] = {"subjects": len(matrices[0]), "epochs": int(matrices[0].sum())}
    for metric in HEADLINE:
        difference = paired_difference(matrices[1], matrices[0], metric)
        values[metric] = {
            **{
                side: float(all_metrics(m.sum(axis=0))[metric])
                for side, m in zip("ab", matrices, strict=True)
            },
            "difference": difference.value,
            **dict(zip(("low", "high"), difference.ends_as_json(), strict=True)),
            "verdict": _WORDS.get(found := verdict(difference, values["subjects"]), found),
        }
    return values
