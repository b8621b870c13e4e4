"""Figure 3: epoch-level and final predictions over 150 epochs."""

from sleepnet.experiments.stage_transition.systems import NAME, from_sleep_onset, network
from sleepnet.reproduction import (
    Output,
    Picture,
    Reproduction,
    Run,
    epoch_level_stages,
    figures,
    run_script,
)

EPOCHS = 150


def runs(reproduction: Reproduction) -> dict[str, Run]:
    return {NAME: network(reproduction)}


def build(reproduction: Reproduction) -> list[Output]:
    reproduction.require_networks()
    result = reproduction.finished(network(reproduction))
    rows, first = from_sleep_onset(reproduction, EPOCHS)

    outputs = {
        "Epoch-level prediction": epoch_level_stages(
            network(reproduction), result.night[rows[0]], rows - first
        ),
        "Final prediction": result.stages[rows],
    }
    return [
        Picture(
            "fig3",
            "Figure 3: epoch-level and final predictions over 150 epochs",
            figures.hypnogram_figure(result.reference[rows], outputs),
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
