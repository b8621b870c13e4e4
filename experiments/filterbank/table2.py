"""Table II: the triangular and the learned bank."""

from sleepnet.experiments.filterbank.systems import NO_LIGHTS, all_systems, has_lights
from sleepnet.reproduction import (
    STAGES,
    Output,
    Reproduction,
    Run,
    metric_table,
    rows_of,
    run_script,
)

METRICS = ("accuracy", "macro_f1", "kappa", *(f"f1_{stage}" for stage in STAGES))


def runs(reproduction: Reproduction) -> dict[str, Run]:
    return all_systems(reproduction)


def build(reproduction: Reproduction) -> list[Output]:
    notes = [NO_LIGHTS] if not has_lights(reproduction) else []
    return [
        metric_table(
            reproduction,
            "table2",
            "Table II: the triangular and the learned bank",
            rows_of(runs(reproduction)),
            METRICS,
            notes,
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
