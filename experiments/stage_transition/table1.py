"""Table 1: F1 scores beside earlier work on Sleep-EDF."""

from sleepnet.cli.main import run_script
from sleepnet.experiments.stage_transition.systems import (
    METRICS,
    NAME,
    line,
    network,
)
from sleepnet.reproduction.comparison import (
    score_table,
)
from sleepnet.reproduction.study import Output, Study
from sleepnet.training.run import Run


def runs(study: Study) -> dict[str, Run]:
    return {} if study.kind == "mass" else {NAME: network(study)}


def build(study: Study) -> list[Output]:
    return [
        score_table(
            study,
            "table1",
            "Table 1: F1 scores beside earlier work on Sleep-EDF",
            [line(NAME, network(study))],
            METRICS,
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
