"""Figure 5: each head and both votes, by the number of filters."""

from sleepnet.experiments.tbme import systems
from sleepnet.experiments.tbme.systems import system
from sleepnet.reproduction import (
    Line,
    Output,
    Picture,
    Run,
    Study,
    figures,
    metric_table,
    points,
    run_script,
)

FILTERS = (100, 200, 300, 400, 500, 1000)


def runs(study: Study) -> dict[str, Run]:
    listed: dict[str, Run] = {}
    for channels in study.channel_counts:
        for q in FILTERS:
            listed[f"P = {channels}, the paper's Q = {q}"] = systems.with_filters(
                study, q, channels
            )
        listed[f"P = {channels}, deep CNN"] = system(study, "One-to-many", "deep CNN", channels)
    return listed


def build(study: Study) -> list[Output]:
    panels = len(study.channel_counts)
    figure, axes = figures.canvas(panels, 1, 4.6, 1 + 1.9 * panels, sharex=True, sharey=True)
    listed, rows = runs(study), []
    for channels, axis in zip(study.channel_counts, axes, strict=True):
        lines = [
            Line(
                f"{reading}, {run.recipe.options.get('filters_per_width', 'deep CNN')}",
                run,
                measure,
            )
            for reading, measure in systems.readings().items()
            for key, run in listed.items()
            if key.startswith(f"P = {channels},")
        ]
        figures.draw_estimates(axis, points(study, lines))
        figures.label(axis, f"P = {channels}", y="Accuracy (%)")
        rows += [Line(f"P = {channels}, {line.row}", line.run, line.measure) for line in lines]
    figures.label(axes[-1], x="Filters for each width, Q")
    figures.legend_above(figure, axes[0])
    table = metric_table(study, "fig5", "The numbers of Figure 5", rows, ["accuracy"])
    return [
        Picture("fig5", "Figure 5: each head and both votes, by the number of filters", figure),
        table,
    ]


if __name__ == "__main__":
    run_script(__file__)
