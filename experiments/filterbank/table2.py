"""Table II: the triangular and the learned bank."""

from sleepnet.experiments.filterbank.systems import NO_LIGHTS, all_systems, has_lights
from sleepnet.reproduction import STAGES, Output, Run, Study, lines_of, metric_table, run_script

METRICS = ("accuracy", "macro_f1", "kappa", *(f"f1_{stage}" for stage in STAGES))


def runs(study: Study) -> dict[str, Run]:
    return all_systems(study)


def build(study: Study) -> list[Output]:
    notes = [NO_LIGHTS] * (not has_lights(study))
    return [
        metric_table(
            study,
            "table2",
            "Table II: the triangular and the learned bank",
            lines_of(runs(study)),
            METRICS,
            notes,
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
