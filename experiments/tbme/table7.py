"""Table VII: accuracy at stage transitions and away from them."""

from functools import partial

import numpy as np

from sleepnet.experiments.tbme.systems import schemes
from sleepnet.reproduction import (
    UNSCORED,
    Measurement,
    Output,
    Reproduction,
    Run,
    StagedEpochs,
    SystemRow,
    metric_table,
    run_script,
)


def runs(reproduction: Reproduction) -> dict[str, Run]:
    return schemes(reproduction)


def on_subset(at_transitions: bool, result: StagedEpochs) -> Measurement:
    reference = np.where(result.transitions() == at_transitions, result.reference, UNSCORED)
    return Measurement.of(result.matrices(reference=reference))


def build(reproduction: Reproduction) -> list[Output]:
    lines = [
        SystemRow(f"{scheme}, {subset}", run, partial(on_subset, subset == "transition"))
        for scheme, run in runs(reproduction).items()
        for subset in ("non-transition", "transition")
    ]
    return [
        metric_table(
            reproduction,
            "table7",
            "Table VII: accuracy at stage transitions and away from them",
            lines,
            ["accuracy"],
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
