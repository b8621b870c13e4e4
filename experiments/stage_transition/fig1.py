"""Figure 1: posterior probabilities, with transitioning epochs framed."""

import numpy as np

from sleepnet.experiments.stage_transition.systems import NAME, from_sleep_onset, network
from sleepnet.reproduction import Output, Picture, Reproduction, Run, figures, run_script

EPOCHS = 60


def runs(reproduction: Reproduction) -> dict[str, Run]:
    return {NAME: network(reproduction)}


def build(reproduction: Reproduction) -> list[Output]:
    result = reproduction.finished(network(reproduction))
    rows, first = from_sleep_onset(reproduction, EPOCHS)
    edges = rows[0] - first + np.arange(len(rows) + 1)
    figure, (reference, posterior) = figures.canvas(2, 1, 5.2, 3.4, sharex=True)
    figures.draw_hypnogram(reference, result.reference[rows], edges)
    probabilities = reproduction.example_probabilities(network(reproduction))
    figures.draw_probabilities(posterior, probabilities[rows - first], edges)
    changing = edges[:-1][result.transitions()[rows]]
    posterior.bar(changing, 1, 1, align="edge", fill=False, edgecolor="black", linewidth=0.8)
    figures.label(reference, "Reference")
    figures.label(posterior, x="Epoch (framed: transitioning)")
    return [
        Picture(
            "fig1", "Figure 1: posterior probabilities, with transitioning epochs framed", figure
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
