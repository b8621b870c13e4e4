"""Pictures that several experiments draw."""

from collections.abc import Mapping, Sequence

from sleepnet.evaluation.bootstrap import Estimate
from sleepnet.reports import figures
from sleepnet.reports.figures import Picture
from sleepnet.reproduction.comparison import Line, available
from sleepnet.reproduction.study import Study
from sleepnet.runs.run import Run


def points(
    study: Study, lines: Sequence[Line], metric: str = "accuracy"
) -> dict[str, dict[str, Estimate]]:
    """Series for `draw_estimates`, from rows named "SERIES, POSITION"."""
    series: dict[str, dict[str, Estimate]] = {}
    for line in [line for line in lines if study.can_have(line.run)] or lines:
        name, _, position = line.row.rpartition(", ")
        series.setdefault(name, {})[position] = line.measure(study.finished(line.run)).values[
            metric
        ]
    return series


def confusion_picture(study: Study, name: str, runs: Mapping[str, Run]) -> Picture:
    matrices = {
        title: study.finished(run).matrices().sum(axis=0)
        for title, run in available(study, runs).items()
    }
    return Picture(name, "The confusion matrix as a picture", figures.confusion_figure(matrices))
