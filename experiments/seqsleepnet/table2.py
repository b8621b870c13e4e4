"""Table II: SeqSleepNet, its baselines and earlier work."""

from sleepnet.experiments.seqsleepnet.systems import LENGTHS, deepsleepnet, seqsleepnet
from sleepnet.reproduction import (
    OVERALL,
    STAGES,
    Output,
    Reproduction,
    Run,
    metric_table,
    rows_of,
    run_script,
)

METRICS = (*OVERALL, *(f"{kind}_{s}" for kind in ("sensitivity", "selectivity") for s in STAGES))
BASELINES = {
    "M-E2E-ARNN": "multitask-e2e-arnn",
    "Multitask 1-max CNN": "multitask-cnn",
    "E2E-ARNN": "e2e-arnn",
    "1-max CNN": "one-to-one-cnn",
    "Chambon": "chambon",
    "DeepSleepNet1": "deepsleepnet1",
    "Tsinalis": "tsinalis",
}


def runs(reproduction: Reproduction) -> dict[str, Run]:
    return {
        **{f"SeqSleepNet-{n}": seqsleepnet(reproduction, n) for n in reversed(LENGTHS)},
        **{f"E2E-DeepSleepNet-{n}": deepsleepnet(reproduction, n) for n in reversed(LENGTHS)},
        **{row: reproduction.run(model) for row, model in BASELINES.items()},
    }


def build(reproduction: Reproduction) -> list[Output]:
    return [
        metric_table(
            reproduction,
            "table2",
            "Table II: SeqSleepNet, its baselines and earlier work",
            rows_of(runs(reproduction)),
            METRICS,
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
