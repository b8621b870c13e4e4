"""One whole fold of the full recipes, beside `quick` on the same fold, with learning curves."""

from dataclasses import replace
from pathlib import Path

from ablations.options import as_printed, cohort_parser, folded
from sleepnet.backends.compute import Compute
from sleepnet.cli.main import as_command
from sleepnet.evaluation.metrics import all_metrics
from sleepnet.recipes.catalogue import recipe_for
from sleepnet.reports import figures
from sleepnet.reports.tables import Table, number, write_csv
from sleepnet.reproduction.findings import Conditions
from sleepnet.reproduction.index import register
from sleepnet.runs.execution import execute
from sleepnet.runs.run import Run

SYSTEMS = {"multitask-cnn": ("released", "quick"), "seqsleepnet": ("released", "paper", "quick")}
CHANNELS, FOLD, BANK_STEPS = ("eeg", "eog"), 0, 20_000
TITLE = "One fold of the full recipes"
NOTES = (
    f"The networks have their full width and length. Only the CNN's filter banks were cut short, "
    f"to {BANK_STEPS:,} steps each.",
    "The full recipes hold out validation subjects and keep the step that did best on them. The "
    "quick recipe trains on those subjects too, and its settings were tuned on this cohort.",
    "One fold tests few subjects, so this shows that the recipes learn and does not rank them.",
)


def planned(path: str) -> list[Run]:
    dataset, runs = folded(path, CHANNELS), []
    for model, names in SYSTEMS.items():
        for recipe in (recipe_for(model, name) for name in names):
            if recipe.bank and recipe.name != "quick":
                recipe = replace(recipe, bank=replace(recipe.bank, max_steps=BANK_STEPS))
            runs.append(Run(dataset, model, CHANNELS, recipe))
    return runs


def results(runs: list[Run], stamp: str) -> Table:
    table = Table("folds", TITLE, [], [], [f"{stamp}.", *NOTES])
    for run in runs:
        record = run.record(FOLD) or {}
        metrics = all_metrics(run.predictions([FOLD]).matrices().sum(axis=0))
        steps = record["curve"][-1]["step"]
        kappa, accuracy = float(metrics["kappa"]), float(metrics["accuracy"])
        found = float(metrics["sensitivity_N3"])
        values = {
            "sensitivity_N3": found,
            "steps": steps,
            "kept_step": record["best_step"] or steps,
        }
        names = {"model": run.model, "recipe": run.recipe.name}
        table.records.append(names | {"kappa": kappa, "accuracy": accuracy} | values)
        table.rows.append(
            {
                "Model": run.model,
                "Recipe": run.recipe.name,
                "κ": number(kappa, "kappa"),
                "Accuracy, %": number(accuracy, "accuracy"),
                "N3 found, %": number(found, "accuracy"),
                "Steps": f"{steps:,}",
                "Step kept": f"{values['kept_step']:,}",
            }
        )
    return table


def write_curves(runs: list[Run], folder: Path, stamp: str) -> None:
    full = [run for run in runs if run.recipe.name != "quick"]
    figure, axes = figures.canvas(2, len(full), 3 * len(full), 4.4, sharex="col")
    rows = []
    for run, above, below in zip(full, axes, axes[len(full) :], strict=False):
        record = run.record(FOLD) or {}
        curve, colour = record["curve"], figures.SERIES_COLOURS[0]
        rows += [{"model": run.model, "recipe": run.recipe.name} | point for point in curve]
        steps = [point["step"] for point in curve]
        above.plot(steps, [point["loss"] for point in curve], color=colour, linewidth=1)
        below.plot(steps, [100 * point["validation"] for point in curve], color=colour, linewidth=1)
        below.axvline(record["best_step"], color=figures.SERIES_COLOURS[1], linewidth=1)
        below.set_ylim(40, 90)
        below.locator_params("x", nbins=4)
        figures.label(above, f"{run.model}, {run.recipe.name}", y="Training loss, with L2")
        figures.label(below, x="Step (the line marks the one kept)", y="Validation accuracy (%)")
    figures.Picture("curves", "Learning curves", figure).write(folder, stamp)
    write_csv(folder / "curves.csv", rows)


def main() -> None:
    options = cohort_parser(__doc__).parse_args()
    runs = planned(options.cohort)
    execute(runs, Compute(jobs=options.jobs), [FOLD])
    dataset = runs[0].dataset
    folder = options.out / "full-recipes" / dataset.name
    stamp = (
        f"{'SIMULATED · ' if dataset.simulated else ''}{dataset.name} · EEG and EOG · fold 1 of 5"
    )
    table = results(runs, stamp)
    table.write(folder)
    write_curves(runs, folder, stamp)
    command = f"python -m ablations.full_recipes {as_printed(options.cohort)} --jobs 2"
    register(
        options.out,
        folder,
        TITLE,
        stamp,
        command,
        ["folds.md", "curves.png"],
        Conditions(simulated=dataset.simulated),
    )
    print(table.markdown())


if __name__ == "__main__":
    raise SystemExit(as_command(main))
