"""Table III: recurrent depth and sequence length."""

from sleepnet.cli.main import run_script
from sleepnet.experiments.seqsleepnet.systems import LENGTHS, seqsleepnet
from sleepnet.reproduction.comparison import (
    lines_of,
    score_table,
)
from sleepnet.reproduction.study import Output, Study
from sleepnet.training.run import Run


def runs(study: Study) -> dict[str, Run]:
    return {f"Depth {d}, L = {n}": seqsleepnet(study, n, d) for d in (1, 2) for n in LENGTHS}


def build(study: Study) -> list[Output]:
    return [
        score_table(
            study,
            "table3",
            "Table III: recurrent depth and sequence length",
            lines_of(runs(study)),
            ["accuracy"],
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
