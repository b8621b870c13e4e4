"""Figure 5: each head and both votes, by the number of filters."""

from sleepnet.experiments.tbme import systems
from sleepnet.experiments.tbme.systems import system
from sleepnet.reproduction import (
    Output,
    Picture,
    Reproduction,
    Run,
    SystemRow,
    figures,
    metric_table,
    points,
    run_script,
)

FILTERS = (100, 200, 300, 400, 500, 1000)


def runs(reproduction: Reproduction) -> dict[str, Run]:
    listed: dict[str, Run] = {}
    for channels in reproduction.channel_counts:
        for q in FILTERS:
            listed[f"P = {channels}, the paper's Q = {q}"] = systems.with_filters(
                reproduction, q, channels
            )
        listed[f"P = {channels}, deep CNN"] = system(
            reproduction, "One-to-many", "deep CNN", channels
        )
    return listed


def build(reproduction: Reproduction) -> list[Output]:
    panels = len(reproduction.channel_counts)
    figure, axes = figures.canvas(panels, 1, 4.6, 1 + 1.9 * panels, sharex=True, sharey=True)
    listed, rows = runs(reproduction), []
    for channels, axis in zip(reproduction.channel_counts, axes, strict=True):
        lines = [
            systems.reading(
                reproduction,
                f"{how}, {run.recipe.options.get('filters_per_width', 'deep CNN')}",
                [run],
                how,
            )
            for how in systems.READINGS
            for key, run in listed.items()
            if key.startswith(f"P = {channels},")
        ]
        figures.draw_estimates(axis, points(reproduction, lines))
        figures.label(axis, f"P = {channels}", y="Accuracy (%)")
        rows += [SystemRow(f"P = {channels}, {line.row}", line.run, line.measure) for line in lines]
    figures.label(axes[-1], x="Filters for each width, Q")
    figures.legend_above(figure, axes[0])
    table = metric_table(reproduction, "fig5", "The numbers of Figure 5", rows, ["accuracy"])
    return [
        Picture("fig5", "Figure 5: each head and both votes, by the number of filters", figure),
        table,
    ]


if __name__ == "__main__":
    run_script(__file__)
