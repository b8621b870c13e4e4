"""Figure 4: the confusion matrices of SeqSleepNet-20 and E2E-ARNN, and their difference."""

from sleepnet.experiments.seqsleepnet.systems import seqsleepnet
from sleepnet.reproduction import Output, Picture, Run, Study, confusion_table, figures, run_script


def runs(study: Study) -> dict[str, Run]:
    return {"SeqSleepNet-20": seqsleepnet(study), "E2E-ARNN": study.run("e2e-arnn")}


def build(study: Study) -> list[Output]:
    first, second = (study.finished(run).matrices().sum(axis=0) for run in runs(study).values())
    figure, axes = figures.canvas(1, 3, 9.6, 3.5)
    figures.draw_confusion(axes[0], first, "(a) SeqSleepNet-20")
    figures.draw_confusion(axes[1], second, "(b) E2E-ARNN")
    figures.draw_confusion(axes[2], first, "(c) a minus b", minus=second)
    table = confusion_table(study, "fig4", "The numbers of Figure 4", runs(study))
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
