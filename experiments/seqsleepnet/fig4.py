"""Figure 4: the confusion matrices of SeqSleepNet-20 and E2E-ARNN, and their difference."""

from sleepnet.experiments.seqsleepnet.systems import seqsleepnet
from sleepnet.reproduction import (
    Output,
    Picture,
    Reproduction,
    Run,
    confusion_table,
    figures,
    run_script,
)


def runs(reproduction: Reproduction) -> dict[str, Run]:
    return {"SeqSleepNet-20": seqsleepnet(reproduction), "E2E-ARNN": reproduction.run("e2e-arnn")}


def build(reproduction: Reproduction) -> list[Output]:
    first, second = (
        reproduction.finished(run).matrices().sum(axis=0) for run in runs(reproduction).values()
    )
    figure, axes = figures.canvas(1, 3, 9.6, 3.5)
    figures.draw_confusion(axes[0], first, "(a) SeqSleepNet-20")
    figures.draw_confusion(axes[1], second, "(b) E2E-ARNN")
    figures.draw_confusion(axes[2], first, "(c) a minus b", minus=second)
    table = confusion_table(reproduction, "fig4", "The numbers of Figure 4", runs(reproduction))
    return [
        Picture(
            "fig4",
            "Figure 4: the confusion matrices of SeqSleepNet-20 and E2E-ARNN, and their difference",
            figure,
        ),
        table,
    ]


if __name__ == "__main__":
    run_script(__file__)
