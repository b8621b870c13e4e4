"""Table II: the triangular and the learned bank."""

from sleepnet.cli.main import run_script
from sleepnet.experiments.filterbank.systems import NO_LIGHTS, all_systems
from sleepnet.reproduction.comparison import (
    lines_of,
    score_table,
)
from sleepnet.reproduction.study import Output, Study
from sleepnet.stages import STAGES
from sleepnet.training.run import Run

METRICS = ("accuracy", "macro_f1", "kappa", *(f"f1_{stage}" for stage in STAGES))


def runs(study: Study) -> dict[str, Run]:
    return all_systems(study)


def build(study: Study) -> list[Output]:
    notes = [NO_LIGHTS] * (study.kind == "cohort")
    return [
        score_table(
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
