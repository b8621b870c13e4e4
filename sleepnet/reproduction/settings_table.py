"""Say in words how each run of a report was set up."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from sleepnet.authors.runs import AuthorsRun
from sleepnet.recipes.catalogue import recipe_for
from sleepnet.recipes.recipe import Recipe
from sleepnet.runs.run import Run

_VOTES = (
    "Our votes stay within each night, while the authors' cross from one night to the next. That "
    "moves very few epochs, but it can change a last digit."
)


def notes_on(runs: Sequence[Run]) -> list[str]:
    """What a reader of a table must know about the runs behind it."""
    voted = any(
        isinstance(r, AuthorsRun) and len(r.recipe.options["output_offsets"]) > 1 for r in runs
    )
    notes = _bank_note(runs) + _narrowing_note(runs) + _changes_note(runs)
    return [_VOTES, *notes] if voted else notes


def _changes_note(runs: Sequence[Run]) -> list[str]:
    changes = dict.fromkeys(change for run in runs for change in run.recipe.changes)
    return [f"The recipe was changed: {'; '.join(changes)}."] if changes else []


def _bank_note(runs: Sequence[Run]) -> list[str]:
    trained = [run for run in runs if run.recipe.bank and not isinstance(run, AuthorsRun)]
    kinds = {
        "the authors' released banks of each fold"
        if run.recipe.authors_banks
        else "learned here, from each fold's training and validation subjects"
        for run in trained
    }
    return [f"The learned filter banks are {' or '.join(sorted(kinds))}."] if kinds else []


def _narrowing_note(runs: Sequence[Run]) -> list[str]:
    """How far `quick` is from the paper, for each network in a table."""
    changes, lengths = {}, {run.recipe.window_epochs for run in runs}
    for run in runs:
        if run.recipe.name == "quick" and not run.initial:
            quick, paper = (recipe_for(run.model, name) for name in ("quick", "paper"))
            changed = [f"at most {run.recipe.max_steps} steps"] + [
                f"{name} {value} (paper {paper.options.get(name, False)})"
                for name, value in quick.options.items()
                if value != paper.options.get(name) and not name.endswith("offsets")
            ]
            if lengths == {quick.window_epochs} != {paper.window_epochs}:
                changed.append(f"sequences of {quick.window_epochs} (paper {paper.window_epochs})")
            changes[run.recipe.network] = ", ".join(changed)
    listed = "; ".join(f"{network}: {text}" for network, text in changes.items())
    return [f"The quick recipe scales the networks down. {listed}."] if changes else []


def describe(run: Run) -> dict[str, str]:
    """The run's row in the report's table of settings."""
    recipe, finished = run.recipe, run.finished()
    bank = ""
    if recipe.authors_banks:
        bank = "\nFilter bank: the authors'"
    elif recipe.bank:
        bank = f"\nFilter bank: {_settings(recipe.bank.options)}, {_training(recipe.bank)}"
    folds = f"{len(finished)} of {len(run.dataset.folds)} folds"
    if isinstance(run, AuthorsRun):
        made = "The authors' stored outputs"
    elif record := finished and run.record(finished[0]):
        shown = ("sleepnet", "commit", recipe.backend, "device", "threads", "tf32")
        known = {k: v for k, v in record.items() if k in shown and v is not None}
        made = f"{_settings(known)}\n{sum(run.training_seconds()):.0f} s of training"
        folds += f", seed {run.seed}"
    else:
        made = "pending"
    return {
        "Run": f"{run.label}\n{run.name}\n{folds}",
        "Network": _settings(recipe.options),
        "Training": _training(recipe) + bank,
        "Made with": made,
    }


def _settings(values: Mapping[str, Any]) -> str:
    def shown(value: Any) -> str:
        is_long = isinstance(value, list) and len(value) > 5
        return f"{value[0]}…{value[-1]}" if is_long else str(value)

    return ", ".join(f"{name} {shown(value)}" for name, value in values.items())


def _training(recipe: Recipe) -> str:
    apart = ("name", "network", "options", "bank", "authors_banks", "backend", "changes")
    return _settings(
        {
            k: v
            for k, v in asdict(recipe).items()
            if k not in apart and (v or (v == 0 and v is not False))
        }
    )
