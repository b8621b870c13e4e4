"""Figure 4: the ablation of the auxiliary tasks."""

from sleepnet.experiments.stage_transition.systems import (
    ABLATIONS,
    ablated,
    line,
)
from sleepnet.reproduction import (
    Output,
    Picture,
    Reproduction,
    Run,
    figures,
    metric_table,
    points,
    run_script,
)

SHOWN_ON = ("sleep-edf",)


def runs(reproduction: Reproduction) -> dict[str, Run]:
    return {tasks: ablated(reproduction, tasks) for tasks in ABLATIONS}


def build(reproduction: Reproduction) -> list[Output]:
    lines = [line(tasks, run) for tasks, run in runs(reproduction).items()]
    figure, (axis,) = figures.canvas(1, 1, 4.2, 2.8)
    figures.draw_estimates(axis, points(reproduction, lines, "macro_f1"))
    figures.label(axis, x="Auxiliary tasks", y="Macro F1 (%)")
    table = metric_table(
        reproduction, "fig4", "The numbers of Figure 4", lines, ["macro_f1", "kappa"]
    )
    return [Picture("fig4", "Figure 4: the ablation of the auxiliary tasks", figure), table]


if __name__ == "__main__":
    run_script(__file__)
