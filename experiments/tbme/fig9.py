"""Figure 9: one multitask network against three separate ones."""

from sleepnet.experiments.tbme import systems
from sleepnet.experiments.tbme.systems import BASES, system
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


def runs(reproduction: Reproduction) -> dict[str, Run]:
    listed = {base: system(reproduction, "One-to-many", base) for base in BASES}
    for base in BASES:
        listed |= {
            f"{base}, {h}": run for h, run in systems.separate_networks(reproduction, base).items()
        }
    return listed


def build(reproduction: Reproduction) -> list[Output]:
    for run in runs(reproduction).values():
        reproduction.finished(run)  # with one side missing, the figure would compare nothing
    figure, axes = figures.canvas(len(BASES), 1, 4.6, 4.8, sharex=True)
    rows = []
    for base, axis in zip(BASES, axes, strict=True):
        forms = {
            "Multitask": [runs(reproduction)[base]],
            "Three networks": list(systems.separate_networks(reproduction, base).values()),
        }
        lines = [
            systems.reading(reproduction, f"{form}, {how.removesuffix(' vote')}", members, how)
            for form, members in forms.items()
            for how in systems.READINGS
        ]
        figures.draw_estimates(axis, points(reproduction, lines))
        figures.label(axis, base, y="Accuracy (%)")
        rows += [SystemRow(f"{base}, {line.row}", line.run, line.measure) for line in lines]
    figures.label(axes[-1], x="Head or vote")
    figures.legend_above(figure, axes[0])
    table = metric_table(reproduction, "fig9", "The numbers of Figure 9", rows, ["accuracy"])
    return [
        Picture("fig9", "Figure 9: one multitask network against three separate ones", figure),
        table,
    ]


if __name__ == "__main__":
    run_script(__file__)
