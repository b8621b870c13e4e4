"""Table III: recurrent depth and sequence length."""

from sleepnet.experiments.seqsleepnet.systems import LENGTHS, seqsleepnet
from sleepnet.reproduction import Output, Run, Study, lines_of, metric_table, run_script


def runs(study: Study) -> dict[str, Run]:
    return {f"Depth {d}, L = {n}": seqsleepnet(study, n, d) for d in (1, 2) for n in LENGTHS}


def build(study: Study) -> list[Output]:
    return [
        metric_table(
            study,
            "table3",
            "Table III: recurrent depth and sequence length",
            lines_of(runs(study)),
            ["accuracy"],
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
