"""Figure 8: the size of the output context."""

from sleepnet.experiments.tbme import systems
from sleepnet.reproduction import (
    Output,
    Picture,
    Reproduction,
    Run,
    context,
    figures,
    metric_table,
    points,
    run_script,
)


def runs(reproduction: Reproduction) -> dict[str, Run]:
    return {
        f"τ = {tau}": reproduction.run("multitask-cnn", **context(outputs=tau)) for tau in (0, 1, 2)
    }


def build(reproduction: Reproduction) -> list[Output]:
    lines = [
        systems.reading(reproduction, f"{how}, {size}", [run], how)
        for how in systems.VOTES
        for size, run in runs(reproduction).items()
    ]
    figure, (axis,) = figures.canvas(1, 1, 4.2, 3)
    figures.draw_estimates(axis, points(reproduction, lines), joined=True)
    figures.label(axis, x="Neighbours on each side of the output", y="Accuracy (%)")
    figures.legend_above(figure, axis)
    table = metric_table(reproduction, "fig8", "The numbers of Figure 8", lines, ["accuracy"])
    return [Picture("fig8", "Figure 8: the size of the output context", figure), table]


if __name__ == "__main__":
    run_script(__file__)
