"""Figure 6: attention over the spectrogram, for one epoch of each stage."""

import numpy as np

from sleepnet.experiments.seqsleepnet.systems import seqsleepnet
from sleepnet.reproduction import (
    STAGES,
    UNSCORED,
    Output,
    Picture,
    Reproduction,
    Run,
    attention,
    figures,
    run_script,
)


def runs(reproduction: Reproduction) -> dict[str, Run]:
    return {"SeqSleepNet-20": seqsleepnet(reproduction)}


def build(reproduction: Reproduction) -> list[Output]:
    reproduction.require_networks()
    (run,) = runs(reproduction).values()
    result, night = reproduction.finished(run), reproduction.example_night(run)

    # For each stage that the night has, its epoch that the network is surest of.
    truth, probabilities = result.reference[night], reproduction.example_probabilities(run)
    stages = np.unique(truth[truth != UNSCORED])
    epochs = np.array([np.where(truth == s, probabilities[:, s], -1).argmax() for s in stages])
    images, weights, top_hz = attention(run, result.night[night][0], epochs)
    by_role = {role: images[:, :, channel] for channel, role in enumerate(run.channels)}
    figure = figures.attention_figure([STAGES[s] for s in stages], stages, weights, by_role, top_hz)
    return [
        Picture(
            "fig6", "Figure 6: attention over the spectrogram, for one epoch of each stage", figure
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
