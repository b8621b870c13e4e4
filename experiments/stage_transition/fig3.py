"""Figure 3: epoch-level and final predictions over 150 epochs."""

from sleepnet.cli.main import run_script
from sleepnet.experiments.stage_transition.systems import NAME, from_sleep_onset, network
from sleepnet.reports import figures
from sleepnet.reports.figures import Picture
from sleepnet.reproduction.study import Output, Study
from sleepnet.training.run import Run

EPOCHS = 150


def runs(study: Study) -> dict[str, Run]:
    return {NAME: network(study)}


def build(study: Study) -> list[Output]:
    result = study.finished(network(study))
    rows, first = from_sleep_onset(study, EPOCHS)
    from sleepnet.training.introspection import epoch_level_stages

    outputs = {
        "Epoch-level prediction": epoch_level_stages(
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
