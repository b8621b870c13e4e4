"""Figure 4: the ablation of the auxiliary tasks."""

from sleepnet.cli.main import run_script
from sleepnet.experiments.stage_transition.systems import (
    ABLATIONS,
    ablated,
    line,
)
from sleepnet.reports import figures
from sleepnet.reports.figures import Picture
from sleepnet.reproduction.comparison import (
    score_table,
)
from sleepnet.reproduction.pictures import points
from sleepnet.reproduction.study import Output, Study
from sleepnet.training.run import Run


def runs(study: Study) -> dict[str, Run]:
    return {tasks: ablated(study, tasks) for tasks in ABLATIONS}


def build(study: Study) -> list[Output]:
    lines = [line(tasks, run) for tasks, run in runs(study).items()]
    figure, (axis,) = figures.canvas(1, 1, 4.2, 2.8)
    figures.draw_estimates(axis, points(study, lines, "macro_f1"))
    figures.label(axis, x="Auxiliary tasks", y="Macro F1 (%)")
    table = score_table(study, "fig4", "The numbers of Figure 4", lines, ["macro_f1", "kappa"])
    return [Picture("fig4", "Figure 4: the ablation of the auxiliary tasks", figure), table]


if __name__ == "__main__":
    run_script(__file__)
