"""Figure 7: one night under the three schemes."""

from sleepnet.experiments.tbme import systems
from sleepnet.experiments.tbme.systems import schemes
from sleepnet.reproduction import Output, Picture, Run, Study, figures, run_script

SHOWN_ON = ("mass",)


def runs(study: Study) -> dict[str, Run]:
    """The paper draws Q = 100, but the authors released only the outputs of Q = 1000."""
    if study.is_rescored:
        return schemes(study)
    narrow = systems.with_filters(study, 100).recipe.options["filters_per_width"]
    return {
        f"{scheme}, Q = {narrow}": study.run(run.model, filters_per_width=narrow)
        for scheme, run in schemes(study).items()
    }


def build(study: Study) -> list[Output]:
    first = next(iter(runs(study).values()))
    night = study.example_night(first)
    outputs = {name: study.finished(run).stages[night] for name, run in runs(study).items()}
    figure = figures.hypnogram_figure(study.finished(first).reference[night], outputs)
    return [Picture("fig7", "Figure 7: one night under the three schemes", figure)]


if __name__ == "__main__":
    run_script(__file__)
