"""Table 1: F1 scores beside earlier work on Sleep-EDF."""

from sleepnet.experiments.stage_transition.systems import (
    METRICS,
    NAME,
    line,
    network,
)
from sleepnet.reproduction import Output, Run, Study, metric_table, run_script


def runs(study: Study) -> dict[str, Run]:
    return {} if study.kind == "mass" else {NAME: network(study)}


def build(study: Study) -> list[Output]:
    return [
        metric_table(
            study,
            "table1",
            "Table 1: F1 scores beside earlier work on Sleep-EDF",
            [line(NAME, network(study))],
            METRICS,
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
