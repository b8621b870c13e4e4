"""Figure 7: one night under the three schemes."""

from sleepnet.cli.main import run_script
from sleepnet.experiments.tbme import systems
from sleepnet.experiments.tbme.systems import schemes
from sleepnet.reports import figures
from sleepnet.reports.figures import Picture
from sleepnet.reproduction.study import Output, Study
from sleepnet.training.run import Run


def runs(study: Study) -> dict[str, Run]:
    narrow = {
        "filters_per_width": systems.with_filters(study, 100).recipe.options["filters_per_width"]
    }
    return {scheme: study.run(run.model, **narrow) for scheme, run in schemes(study).items()}


def build(study: Study) -> list[Output]:
    results = {scheme: study.finished(run) for scheme, run in runs(study).items()}
    night = study.example_night(runs(study)["One-to-many"])
    outputs = {scheme: result.stages[night] for scheme, result in results.items()}
    figure = figures.hypnogram_figure(results["One-to-many"].reference[night], outputs)
    return [Picture("fig7", "Figure 7: one night under the three schemes", figure)]


if __name__ == "__main__":
    run_script(__file__)
