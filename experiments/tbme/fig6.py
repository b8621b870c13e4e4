"""Figure 6: accuracy and training time of the three schemes."""

import numpy as np
from matplotlib.axes import Axes

from sleepnet.experiments.tbme.systems import BASES, SCHEMES, system
from sleepnet.reproduction import (
    Output,
    Picture,
    Run,
    Study,
    Table,
    figures,
    lines_of,
    metric_table,
    points,
    run_script,
)


def runs(study: Study) -> dict[str, Run]:
    return {
        f"{base}, {scheme}": system(study, scheme, base) for base in BASES for scheme in SCHEMES
    }


def build(study: Study) -> list[Output]:
    listed = runs(study)
    panels = 1 if study.is_rescored else 2
    figure, axes = figures.canvas(panels, 1, 4.2, 1 + 1.9 * panels, sharex=True)
    figures.draw_estimates(axes[0], points(study, lines_of(listed)))
    figures.label(axes[0], y="Accuracy (%)")
    figures.label(axes[-1], x="Scheme")
    figures.legend_above(figure, axes[0])
    table = metric_table(study, "fig6", "The numbers of Figure 6", lines_of(listed), ["accuracy"])
    if study.is_rescored:
        table.notes.append("The authors' outputs do not record their training time.")
    else:
        _add_times(axes[1], table, {row: run.training_seconds()[0] for row, run in listed.items()})
    return [
        Picture("fig6", "Figure 6: accuracy and training time of the three schemes", figure),
        table,
    ]


def _add_times(axis: Axes, table: Table, seconds: dict[str, float]) -> None:
    for index, base in enumerate(BASES):
        heights = [seconds[f"{base}, {scheme}"] for scheme in SCHEMES]
        places = np.arange(len(SCHEMES)) + 0.3 * (index - 0.5)
        axis.bar(places, heights, 0.28, color=figures.SERIES_COLOURS[index])
    figures.label(axis, y="Training time, one fold (s)")
    rows = [row for row in table.rows if "System" in row]
    for row, record, spent in zip(rows, table.records, seconds.values(), strict=True):
        row["One fold, s"], record["training_seconds"] = f"{spent:.0f}", spent
    table.notes.append("The time is the first fold's wall-clock time, with tracing the network.")


if __name__ == "__main__":
    run_script(__file__)
