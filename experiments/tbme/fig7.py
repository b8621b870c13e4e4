"""Figure 7: one night under the three schemes."""

from sleepnet.experiments.tbme import systems
from sleepnet.experiments.tbme.systems import schemes
from sleepnet.reproduction import Output, Picture, Reproduction, Run, figures, run_script

SHOWN_ON = ("mass",)


def runs(reproduction: Reproduction) -> dict[str, Run]:
    """The paper draws Q = 100, but the authors released only the outputs of Q = 1000."""
    if reproduction.is_rescored:
        return schemes(reproduction)
    narrow = systems.with_filters(reproduction, 100).recipe.options["filters_per_width"]
    return {
        f"{scheme}, Q = {narrow}": reproduction.run(run.model, filters_per_width=narrow)
        for scheme, run in schemes(reproduction).items()
    }


def build(reproduction: Reproduction) -> list[Output]:
    first = next(iter(runs(reproduction).values()))
    night = reproduction.example_night(first)
    outputs = {
        name: reproduction.finished(run).stages[night] for name, run in runs(reproduction).items()
    }
    figure = figures.hypnogram_figure(reproduction.finished(first).reference[night], outputs)
    return [Picture("fig7", "Figure 7: one night under the three schemes", figure)]


if __name__ == "__main__":
    run_script(__file__)
