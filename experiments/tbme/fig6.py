"""Figure 6: accuracy and training time of the three schemes."""

import numpy as np

from sleepnet.cli.main import run_script
from sleepnet.experiments.tbme.systems import BASES, SCHEMES, system
from sleepnet.reports import figures
from sleepnet.reports.figures import Picture
from sleepnet.reproduction.comparison import (
    lines_of,
    score_table,
)
from sleepnet.reproduction.pictures import points
from sleepnet.reproduction.study import Output, Study
from sleepnet.training.run import Run


def runs(study: Study) -> dict[str, Run]:
    return {
        f"{base}, {scheme}": system(study, scheme, base) for base in BASES for scheme in SCHEMES
    }


def build(study: Study) -> list[Output]:
    listed = runs(study)
    figure, (accuracy, time) = figures.canvas(2, 1, 4.2, 4.8, sharex=True)
    figures.draw_estimates(accuracy, points(study, lines_of(listed)))
    seconds = {row: run.training_seconds()[0] for row, run in listed.items()}
    for index, base in enumerate(BASES):
        heights = [seconds[f"{base}, {scheme}"] for scheme in SCHEMES]
        places = np.arange(len(SCHEMES)) + 0.3 * (index - 0.5)
        time.bar(places, heights, 0.28, color=figures.SERIES_COLOURS[index])
    figures.label(accuracy, y="Accuracy, all folds (%)")
    figures.label(time, x="Scheme", y="Training time, fold 1 (s)")
    figures.legend_above(figure, accuracy)
    note = "The time is wall-clock time, and the first fold's includes tracing the network."
    table = score_table(
        study, "fig6", "The numbers of Figure 6", lines_of(listed), ["accuracy"], [note]
    )
    for row, record, spent in zip(table.rows, table.records, seconds.values(), strict=True):
        row["Fold 1, s"], record["training_seconds"] = f"{spent:.0f}", spent
    return [
        Picture("fig6", "Figure 6: accuracy and training time of the three schemes", figure),
        table,
    ]


if __name__ == "__main__":
    run_script(__file__)
