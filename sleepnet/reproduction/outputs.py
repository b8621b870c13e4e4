"""Write one study's tables, figures, report and index entry."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sleepnet.files import locked_output
from sleepnet.reports.figures import Picture
from sleepnet.reports.html import write_page
from sleepnet.reports.index import register
from sleepnet.reports.tables import Table
from sleepnet.reproduction.study import NotTrainedError, Study
from sleepnet.training.catalogue import recipe_for
from sleepnet.training.execution import distinct
from sleepnet.training.recipe import Recipe
from sleepnet.training.run import Run

_CAVEAT = (
    "A difference and a verdict appear only for the paper's own dataset, with verified files, all "
    "folds and the recipe paper or released. Published figures are shown for orientation."
)


class Outputs:
    """`scripts` maps an output's name to its module, which has `runs` and `build`."""

    def __init__(
        self,
        study: Study,
        scripts: Mapping[str, Any],
        root: Path,
        folder: Path,
        title: str,
        command: str,
    ) -> None:
        self.study, self.scripts, self.root, self.folder = study, scripts, root, folder
        self.title, self.command = title, command
        self.runs = {name: list(script.runs(study).values()) for name, script in scripts.items()}
        self.built: dict[str, list[Table | Picture]] = {}

    def write(self, finished: Run | None = None) -> None:
        """Rewrite what depends on the run that has just finished; without one, everything."""
        with locked_output(self.folder):
            for name, runs in self.runs.items():
                if runs and (finished is None or finished.name in {run.name for run in runs}):
                    self._build(name)
            outputs = [output for name in self.scripts for output in self.built.get(name, [])]
            runs = distinct([run for runs in self.runs.values() for run in runs])
            write_page(
                self.folder / "report.html",
                "paper.html",
                title=self.title,
                stamp=self.study.stamp,
                caveat=_CAVEAT,
                outputs=outputs,
                runs=[_describe(run) for run in runs],
            )
            files = [f"{o.name}.{'md' if isinstance(o, Table) else 'png'}" for o in outputs]
            register(
                self.root,
                self.folder,
                self.title,
                self.study.stamp,
                self.command,
                ["report.html", *files],
            )

    def _build(self, name: str) -> None:
        try:
            self.built[name] = self.scripts[name].build(self.study)
        except NotTrainedError:
            for suffix in ("csv", "md", "png"):  # of other settings, and so no longer true
                (self.folder / f"{name}.{suffix}").unlink(missing_ok=True)
            return
        for output in self.built[name]:
            if isinstance(output, Picture):
                output.write(self.folder, self.study.stamp)
                continue
            output.notes = [f"{self.study.stamp}.", *output.notes, *_narrowing(self.runs[name])]
            output.records = [
                record | {"conditions": self.study.stamp} for record in output.records
            ]
            output.write(self.folder)


def _narrowing(runs: Sequence[Run]) -> list[str]:
    """How far `quick` is from the paper, for each network in a table."""
    changes, lengths = {}, {run.recipe.window_epochs for run in runs}
    for run in runs:
        if run.recipe.name == "quick":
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


def _settings(values: Mapping[str, Any]) -> str:
    def shown(value: Any) -> str:
        is_long = isinstance(value, list) and len(value) > 5
        return f"{value[0]}…{value[-1]}" if is_long else str(value)

    return ", ".join(f"{name} {shown(value)}" for name, value in values.items())


def _training(recipe: Recipe) -> str:
    apart = ("name", "network", "options", "bank")
    return _settings(
        {
            k: v
            for k, v in asdict(recipe).items()
            if k not in apart and (v or (v == 0 and v is not False))
        }
    )


def _describe(run: Run) -> dict[str, str]:
    recipe, record = run.recipe, run.record(0) or {}
    bank = (
        f"\nFilter bank: {_settings(recipe.bank.options)}, {_training(recipe.bank)}"
        if recipe.bank
        else ""
    )
    made: dict[str, Any] = {
        k: record[k] for k in ("commit", "tensorflow", "device", "threads") if k in record
    }
    return {
        "Run": f"{run.label}\n{run.name}\n{len(run.dataset.folds)} folds, seed {run.seed}",
        "Network": _settings(recipe.options),
        "Training": _training(recipe) + bank,
        "Made with": f"{_settings(made)}\n{sum(run.training_seconds()):.0f} s of training"
        if record
        else "pending",
    }
