"""Figure 6: attention over the spectrogram, for one epoch of each stage."""

import numpy as np

from sleepnet.experiments.seqsleepnet.systems import seqsleepnet
from sleepnet.reproduction import (
    EPOCH_SECONDS,
    STAGES,
    UNSCORED,
    Output,
    Picture,
    Run,
    Study,
    figures,
    run_script,
)


def runs(study: Study) -> dict[str, Run]:
    return {"SeqSleepNet-20": seqsleepnet(study)}


def build(study: Study) -> list[Output]:
    study.require_networks()
    (run,) = runs(study).values()
    result, night = study.finished(run), study.example_night(run)

    # For each stage that the night has, its epoch that the network is surest of.
    truth, probabilities = result.reference[night], result.probabilities[night]
    stages = np.unique(truth[truth != UNSCORED])
    epochs = np.array([np.where(truth == s, probabilities[:, s], -1).argmax() for s in stages])
    images, weights, top_hz = study.attention(run, result.night[night][0], epochs)
    rows = 1 + len(run.channels)
    figure, axes = figures.canvas(
        rows, len(stages), 7.2, 0.7 + 1.1 * rows, sharex=True, sharey="row"
    )
    grid = np.array(axes).reshape(rows, -1)
    for column, stage in enumerate(stages):
        grid[0, column].bar(
            1 + np.arange(weights.shape[1]),
            weights[column],
            0.9,
            color=figures.STAGE_COLOURS[stage],
        )
        figures.label(grid[0, column], STAGES[stage])
        figures.label(grid[-1, column], x="Time (s)")
        for channel, role in enumerate(run.channels):
            image = images[column, :, channel]
            figures.draw_spectrogram(
                grid[1 + channel, column], image, EPOCH_SECONDS, top_hz, images[:, :, channel]
            )
            figures.label(grid[1 + channel, 0], y=f"{role.upper()} (Hz)")
    figures.label(grid[0, 0], y="Attention")
    return [
        Picture(
            "fig6", "Figure 6: attention over the spectrogram, for one epoch of each stage", figure
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
