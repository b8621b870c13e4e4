"""Table VII: accuracy at stage transitions and away from them."""

from functools import partial

import numpy as np

from sleepnet.experiments.tbme.systems import schemes
from sleepnet.reproduction import (
    UNSCORED,
    Line,
    Measured,
    Output,
    Predictions,
    Run,
    Study,
    metric_table,
    run_script,
)


def runs(study: Study) -> dict[str, Run]:
    return schemes(study)


def on_subset(at_transitions: bool, result: Predictions) -> Measured:
    reference = np.where(result.transitions() == at_transitions, result.reference, UNSCORED)
    return Measured.of(result.matrices(reference=reference))


def build(study: Study) -> list[Output]:
    lines = [
        Line(f"{scheme}, {subset}", run, partial(on_subset, subset == "transition"))
        for scheme, run in runs(study).items()
        for subset in ("non-transition", "transition")
    ]
    return [
        metric_table(
            study,
            "table7",
            "Table VII: accuracy at stage transitions and away from them",
            lines,
            ["accuracy"],
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
