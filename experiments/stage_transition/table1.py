"""Table 1: F1 scores beside earlier work on Sleep-EDF."""

from sleepnet.experiments.stage_transition.systems import (
    METRICS,
    NAME,
    line,
    network,
)
from sleepnet.reproduction import Output, Reproduction, Run, metric_table, run_script


def runs(reproduction: Reproduction) -> dict[str, Run]:
    return {} if reproduction.kind == "mass" else {NAME: network(reproduction)}


def build(reproduction: Reproduction) -> list[Output]:
    return [
        metric_table(
            reproduction,
            "table1",
            f"Table 1: F1 scores beside earlier work{reproduction.on_data('sleep-edf')}",
            [line(NAME, network(reproduction))],
            METRICS,
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
