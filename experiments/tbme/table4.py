"""Table IV: beside earlier work on Sleep-EDF."""

from sleepnet.cli.main import run_script
from sleepnet.reproduction.comparison import (
    lines_of,
    score_table,
)
from sleepnet.reproduction.study import Output, Study
from sleepnet.training.run import Run


def runs(study: Study) -> dict[str, Run]:
    if study.kind == "mass":
        return {}
    counts = reversed(study.channel_counts[:2])
    return {f"Multitask 1-max CNN, P = {p}": study.run("multitask-cnn", p) for p in counts}


def build(study: Study) -> list[Output]:
    return [
        score_table(
            study,
            "table4",
            "Table IV: beside earlier work on Sleep-EDF",
            lines_of(runs(study)),
            ["accuracy"],
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
