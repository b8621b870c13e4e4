"""Table III: recurrent depth and sequence length."""

from sleepnet.experiments.seqsleepnet.systems import LENGTHS, seqsleepnet
from sleepnet.reproduction import Output, Reproduction, Run, metric_table, rows_of, run_script


def runs(reproduction: Reproduction) -> dict[str, Run]:
    return {f"Depth {d}, L = {n}": seqsleepnet(reproduction, n, d) for d in (1, 2) for n in LENGTHS}


def build(reproduction: Reproduction) -> list[Output]:
    return [
        metric_table(
            reproduction,
            "table3",
            "Table III: recurrent depth and sequence length",
            rows_of(runs(reproduction)),
            ["accuracy"],
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
