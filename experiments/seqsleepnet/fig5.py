"""Figure 5: one night, with errors and posterior probabilities."""

from sleepnet.experiments.seqsleepnet.systems import seqsleepnet
from sleepnet.reproduction import Output, Picture, Reproduction, Run, figures, run_script


def runs(reproduction: Reproduction) -> dict[str, Run]:
    return {"SeqSleepNet-20": seqsleepnet(reproduction)}


def build(reproduction: Reproduction) -> list[Output]:
    ((name, run),) = runs(reproduction).items()
    result, night = reproduction.finished(run), reproduction.example_night(run)
    figure = figures.hypnogram_figure(
        result.reference[night],
        {name: result.stages[night]},
        reproduction.example_probabilities(run),
    )
    return [Picture("fig5", "Figure 5: one night, with errors and posterior probabilities", figure)]


if __name__ == "__main__":
    run_script(__file__)
