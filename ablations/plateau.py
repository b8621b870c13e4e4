"""Whether each `quick` recipe trains for long enough, judged on validation subjects."""

import csv
from dataclasses import replace
from pathlib import Path
from typing import Any

from ablations.options import as_printed, cohort_parser, folded
from ablations.tables import publish
from sleepnet.backends.compute import Compute
from sleepnet.cli.main import as_command
from sleepnet.datasets.dataset import Dataset
from sleepnet.evaluation.bootstrap import Estimate, estimates, paired_difference
from sleepnet.features.spectrogram import FRAMES
from sleepnet.files import fingerprint
from sleepnet.recipes.catalogue import recipe_for
from sleepnet.recipes.recipe import Recipe
from sleepnet.reports.tables import Table, interval, number
from sleepnet.runs.execution import execute
from sleepnet.runs.run import Run
from sleepnet.stages import ROLES

TITLE = "Whether `quick` trains for long enough"
LARGEST_GAIN = 0.01
# One model of each recipe file, and how many channels it reads.
MODELS = {
    "multitask-cnn": 2,
    "multitask-deep-cnn": 2,
    "seqsleepnet": 2,
    "e2e-arnn": 2,
    "stage-transition": 1,
    "e2e-deepsleepnet": 3,
    "deepsleepnet1": 3,
    "chambon": 3,
    "tsinalis": 3,
    "best": 3,
    "sleeptransformer": 2,
    "u-sleep": 2,
}
BANKS = "filter-banks"  # those in front of multitask-cnn
NOTES = (
    "Each fold trains on its training subjects and is scored on its validation subjects. Its test "
    "subjects take no part, so these figures are not those of the other tables.",
    f"A recipe is on its plateau if twice the steps gain less than {LARGEST_GAIN} of κ. Each "
    "training runs its whole cosine schedule from seed 0. The interval is paired by subject, and "
    "does not cover the choice of seeds.",
)
_FIGURES = ("kappa", "kappa_doubled", "gain_value", "gain_low", "gain_high")
Record = dict[str, Any]
Trial = tuple[Run, Run]  # as it is, and with twice the steps


def tested_on_validation(dataset: Dataset) -> Dataset:
    folds = (replace(fold, validation=(), test=fold.validation) for fold in dataset.folds)
    return replace(dataset, folds=tuple(folds))


def lengthened(recipe: Recipe, examples: int, factor: int) -> Recipe:
    steps = recipe.steps(examples)
    if steps == recipe.max_steps:
        return replace(recipe, min_steps=factor * steps, max_steps=factor * steps)
    return replace(recipe, passes=factor * recipe.passes)


def trials(dataset: Dataset) -> dict[str, Trial]:
    epochs = sum(night.epochs for night in dataset.nights_of(dataset.folds[0].train))

    def run(model: str, factor: int) -> Run:
        recipe = lengthened(recipe_for(model, "quick"), epochs, factor)
        return Run(dataset, model, ROLES[: MODELS[model]], recipe)

    cnn = run("multitask-cnn", 1)
    assert cnn.recipe.bank
    longer = replace(cnn.recipe, bank=lengthened(cnn.recipe.bank, epochs * FRAMES, 2))
    listed = {model: (run(model, 1), run(model, 2)) for model in MODELS}
    return listed | {BANKS: (cnn, replace(cnn, recipe=longer))}


def measured(name: str, run: Run, doubled: Run) -> Record:
    bank = run.recipe.bank if name == BANKS else None
    steps = bank.max_steps if bank else run.curves()[0][-1]["step"]
    matrices = run.predictions().matrices(), doubled.predictions().matrices()
    kappa, longer = (estimates(part)["kappa"].value for part in matrices)
    gain = paired_difference(matrices[1], matrices[0], "kappa")
    return (
        {"model": name, "channels": ", ".join(run.channels), "steps": steps}
        | {"recipe": fingerprint(run.recipe.identity()), "kappa": kappa, "kappa_doubled": longer}
        | {f"gain_{part}": value for part, value in vars(gain).items()}
    )


def still_standing(path: Path, listed: dict[str, Trial]) -> dict[str, Record]:
    """The rows of an earlier table whose recipes have not changed since."""
    if not path.exists():
        return {}
    recipes = {name: fingerprint(run.recipe.identity()) for name, (run, _) in listed.items()}
    rows = csv.DictReader(path.read_text(encoding="utf-8").splitlines())
    return {
        row["model"]: row | {key: float(row[key] or "nan") for key in _FIGURES}
        for row in rows
        if recipes.get(row["model"]) == row["recipe"]
    }


def printed(record: Record) -> dict[str, str]:
    gain = Estimate(record["gain_value"], record["gain_low"], record["gain_high"])
    return {
        "Model": record["model"],
        "Channels": record["channels"].upper(),
        "Steps": f"{int(record['steps']):,}",
        "Validation κ": number(record["kappa"], "kappa"),
        "At twice the steps": number(record["kappa_doubled"], "kappa"),
        "Gain": number(gain.value, "kappa", "+"),
        "95 % interval": interval(gain, "kappa", "+"),
        "On its plateau": "yes" if gain.value < LARGEST_GAIN else "no",
    }


def main() -> None:
    parser = cohort_parser(__doc__)
    parser.add_argument(
        "--only", nargs="+", choices=[*MODELS, BANKS], help="measure these, and keep the other rows"
    )
    options = parser.parse_args()
    dataset = tested_on_validation(folded(options.cohort))
    listed = trials(dataset)
    asked = {name: listed[name] for name in options.only or listed}
    execute([run for trial in asked.values() for run in trial], Compute(jobs=options.jobs))
    found = still_standing(options.out / "plateau" / dataset.name / "plateau.csv", listed)
    found |= {name: measured(name, *trial) for name, trial in asked.items()}
    records = [found[name] for name in listed if name in found]
    table = Table("plateau", TITLE, list(map(printed, records)), records, list(NOTES))
    command = f"python -m ablations.plateau {as_printed(options.cohort)} --jobs 2"
    publish(options.out, "plateau", dataset, TITLE, command, [table])


if __name__ == "__main__":
    raise SystemExit(as_command(main))
