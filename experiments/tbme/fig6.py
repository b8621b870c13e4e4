"""Figure 6: accuracy and training time of the three schemes."""

import numpy as np
from matplotlib.axes import Axes

from sleepnet.experiments.tbme.systems import BASES, SCHEMES, system
from sleepnet.reproduction import (
    Output,
    Picture,
    Reproduction,
    Run,
    Table,
    figures,
    metric_table,
    points,
    rows_of,
    run_script,
)


def runs(reproduction: Reproduction) -> dict[str, Run]:
    return {
        f"{base}, {scheme}": system(reproduction, scheme, base)
        for base in BASES
        for scheme in SCHEMES
    }


def build(reproduction: Reproduction) -> list[Output]:
    listed = runs(reproduction)
    panels = 1 if reproduction.is_rescored else 2
    figure, axes = figures.canvas(panels, 1, 4.2, 1 + 1.9 * panels, sharex=True)
    figures.draw_estimates(axes[0], points(reproduction, rows_of(listed)))
    figures.label(axes[0], y="Accuracy (%)")
    figures.label(axes[-1], x="Scheme")
    figures.legend_above(figure, axes[0])
    table = metric_table(
        reproduction, "fig6", "The numbers of Figure 6", rows_of(listed), ["accuracy"]
    )
    if reproduction.is_rescored:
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
