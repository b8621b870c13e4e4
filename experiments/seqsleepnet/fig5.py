"""Figure 5: one night, with errors and posterior probabilities."""

from sleepnet.experiments.seqsleepnet.systems import seqsleepnet
from sleepnet.reproduction import Output, Picture, Run, Study, figures, run_script


def runs(study: Study) -> dict[str, Run]:
    return {"SeqSleepNet-20": seqsleepnet(study)}


def build(study: Study) -> list[Output]:
    ((name, run),) = runs(study).items()
    result, night = study.finished(run), study.example_night(run)
    figure = figures.hypnogram_figure(
        result.reference[night], {name: result.stages[night]}, result.probabilities[night]
    )
    return [Picture("fig5", "Figure 5: one night, with errors and posterior probabilities", figure)]


if __name__ == "__main__":
    run_script(__file__)
