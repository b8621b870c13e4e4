"""Figure 3: epoch-level and final predictions over 150 epochs."""

from sleepnet.experiments.stage_transition.systems import NAME, from_sleep_onset, network
from sleepnet.reproduction import Output, Picture, Run, Study, figures, run_script

EPOCHS = 150


def runs(study: Study) -> dict[str, Run]:
    return {NAME: network(study)}


def build(study: Study) -> list[Output]:
    result = study.finished(network(study))
    rows, first = from_sleep_onset(study, EPOCHS)

    outputs = {
        "Epoch-level prediction": study.epoch_level_stages(
            network(study), result.night[rows[0]], rows - first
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
