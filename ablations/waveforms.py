"""What holds back the CNNs that read the waveform, judged on validation subjects."""

from dataclasses import replace

import numpy as np

from ablations.options import as_printed, cohort_parser, folded
from ablations.plateau import tested_on_validation
from ablations.tables import publish
from sleepnet.backends.compute import Compute
from sleepnet.cli.main import as_command
from sleepnet.datasets.dataset import Dataset
from sleepnet.evaluation.bootstrap import estimates, paired_difference
from sleepnet.evaluation.metrics import all_metrics
from sleepnet.inference.predictor import Predictor
from sleepnet.pretrained.loading import load_network
from sleepnet.recipes.catalogue import recipe_for
from sleepnet.reports.tables import Table, interval, number
from sleepnet.runs.execution import execute
from sleepnet.runs.run import MODEL_FILE, Run
from sleepnet.stages import ROLES

TITLE = "What holds back the CNNs that read the waveform"
NOTES = (
    "All read the same three channels. Each fold is scored on the subjects that it trained on and "
    "on its validation subjects, and its test subjects take no part. Differences are paired by "
    "subject, and their intervals do not cover the choice of seeds.",
    "The first row shows what the recordings allow from a single epoch. A network that is low on "
    "its own training subjects has not found those features. One that is high there and low on "
    "validation subjects has learned what does not carry over to other people.",
)


def planned(dataset: Dataset) -> dict[str, Run]:
    def run(model: str, length: float = 1, **options: int) -> Run:
        recipe = recipe_for(model, "quick").with_options(**options)
        steps = round(length * (recipe.max_steps or 0))
        return Run(dataset, model, ROLES, replace(recipe, min_steps=steps, max_steps=steps))

    wide = run("tsinalis", 0.5, filters=8, second_filters=16, dense_units=64)
    return {
        "1-max CNN, on one epoch's spectrogram": run("one-to-one-cnn"),
        "DeepSleepNet1": run("deepsleepnet1"),
        "DeepSleepNet1, twice the steps": run("deepsleepnet1", 2),
        "Chambon, at its published width": run("chambon"),
        "Chambon, twice the steps": run("chambon", 2),
        "Chambon, half the steps": run("chambon", 0.5),
        "Chambon, half the steps and half the filters": run("chambon", 0.5, filters=4),
        "Tsinalis": run("tsinalis"),
        "Tsinalis, twice the steps": run("tsinalis", 2),
        "Tsinalis, half the steps": run("tsinalis", 0.5),
        # At this width, compiling the gradient makes it slower.
        "Tsinalis, half the steps and four times the filters": replace(
            wide, recipe=replace(wide.recipe, xla=False)
        ),
    }


def training_kappa(run: Run) -> float:
    matrices = []
    for index, fold in enumerate(run.dataset.folds):
        predictor = Predictor(load_network(run.fold_folder(index) / MODEL_FILE))
        matrices += list(predictor.predictions(run.dataset.nights_of(fold.train)).matrices())
    return float(all_metrics(np.sum(matrices, axis=0))["kappa"])


def comparison(runs: dict[str, Run]) -> Table:
    table, first = Table("waveforms", TITLE, [], [], list(NOTES)), next(iter(runs.values()))
    for name, run in runs.items():
        matrices, trained = run.predictions().matrices(), training_kappa(run)
        kappa = estimates(matrices)["kappa"].value
        gap = paired_difference(matrices, first.predictions().matrices(), "kappa")
        table.rows.append(
            {
                "System": name,
                "Steps": f"{run.recipe.max_steps:,}",
                "Training κ": number(trained, "kappa"),
                "Validation κ": number(kappa, "kappa"),
                "Minus the first row's": number(gap.value, "kappa", "+")
                if run is not first
                else "",
                "95 % interval": interval(gap, "kappa", "+") if run is not first else "",
            }
        )
        table.records.append(
            {"system": name, "steps": run.recipe.max_steps}
            | {"training_kappa": trained, "kappa": kappa}
            | {f"difference_{part}": value for part, value in vars(gap).items()}
        )
    return table


def main() -> None:
    options = cohort_parser(__doc__).parse_args()
    dataset = tested_on_validation(folded(options.cohort))
    runs = planned(dataset)
    execute(list(runs.values()), Compute(jobs=options.jobs))
    command = f"python -m ablations.waveforms {as_printed(options.cohort)} --jobs 2"
    publish(options.out, "waveforms", dataset, TITLE, command, [comparison(runs)])


if __name__ == "__main__":
    raise SystemExit(as_command(main))
