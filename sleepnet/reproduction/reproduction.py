"""What an experiment's script is given: one paper on one dataset under one recipe."""

import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet.authors.runs import AuthorsRun, released_banks
from sleepnet.backends import TENSORFLOW, TITLES
from sleepnet.datasets.dataset import Dataset, subjects_of
from sleepnet.datasets.mass import subset_of
from sleepnet.datasets.named import DATASETS, named, recipe_case, title_of
from sleepnet.errors import SleepnetError
from sleepnet.evaluation.predictions import Predictions, StagedEpochs
from sleepnet.papers import experiment
from sleepnet.recipes.catalogue import recipe_for, window_of
from sleepnet.recipes.choice import Choice
from sleepnet.recipes.recipe import AUTHORS, Recipe
from sleepnet.reports.figures import Picture
from sleepnet.reports.tables import Table
from sleepnet.reproduction.findings import Conditions
from sleepnet.reproduction.kept import KeptOutputs, KeptRun
from sleepnet.reproduction.request import PaperRequest
from sleepnet.reproduction.verdicts import Published, PublishedRow
from sleepnet.runs.run import Run
from sleepnet.stages import ROLES
from sleepnet.text import counted, read_text

Output = Table | Picture
_PAPERS_NIGHT = "01-01-0022"
FILE = "remarks.toml"
Remarks = dict[tuple[str, str, str], str]  # by dataset, recipe and network


class Reproduction:
    """`kind` is a named dataset, or "cohort". `load` gives the dataset under a protocol."""

    def __init__(
        self, folder: Path, kind: str, load: Callable[[str | None], Dataset], request: PaperRequest
    ) -> None:
        self.kind, self.dataset, self.recipe = kind, load, request.recipe
        self.published = Published(folder / "published.csv")
        self.folds: list[int] | None = None  # those that the tables cover; None for all
        self.not_comparable: list[str] = []  # outputs that start no training
        self._folder, self._request = folder, request
        self._results: dict[str, StagedEpochs] = {}
        self._remarks = read_remarks(request.out)

    @property
    def is_rescored(self) -> bool:
        """Whether the runs are the authors' stored outputs."""
        return self.recipe == AUTHORS

    @property
    def is_rewritten(self) -> bool:
        """Whether the runs are those that the folder of results keeps."""
        return self._request.rewrite

    @property
    def results_folder(self) -> Path:
        request = self._request
        suffix = f"-{AUTHORS}" if self.is_rescored else request.suffix
        return request.out / request.paper / (self.dataset(None).name + suffix)

    @cached_property
    def kept(self) -> KeptOutputs:
        return KeptOutputs.load(self.results_folder) if self.is_rewritten else KeptOutputs()

    def of_the_authors(self) -> "Reproduction":
        request = replace(self._request, choice=Choice(AUTHORS), rewrite=False)
        return Reproduction(self._folder, self.kind, self.dataset, request)

    @property
    def channel_counts(self) -> range:
        """The values of P that the data allows."""
        roles = self.dataset(None).roles
        return range(
            1, 1 + next((p for p, role in enumerate(ROLES) if role not in roles), len(ROLES))
        )

    @property
    def protocols(self) -> tuple[str, ...]:
        return named(self.kind).protocols if self.kind in DATASETS else ()

    @property
    def citation(self) -> str:
        return experiment(self._request.paper).CITATION

    @property
    def about_the_data(self) -> str:
        if self.kind in DATASETS:
            return f"{title_of(self.kind)} is {named(self.kind).description}."
        dataset = self.dataset(None)
        nights, subjects = len(dataset.nights), len(subjects_of(dataset.nights))
        cohort = "The simulated cohort" if dataset.simulated else f"The cohort {dataset.name}"
        return f"{cohort} has {counted(nights, 'night')} of {counted(subjects, 'subject')}."

    def on_data(self, kind: str, part: str = "") -> str:
        """The end of a heading, which names the paper's dataset only if our figures are from it."""
        if self.kind == kind:
            return f" on {title_of(kind)}{part}"
        return f", with our figures from {self._data_title}"

    @property
    def _data_title(self) -> str:
        return title_of(self.kind) if self.kind in DATASETS else self.dataset(None).name

    def was_asked_for(self, output: str) -> bool:
        """Whether --only names it."""
        return output in self._request.only

    @property
    def has_ss3(self) -> bool:
        """Whether the MASS folder has enough of subset SS3 to cross-validate on."""
        return sum(subset_of(night.name) == "SS3" for night in self.dataset(None).nights) > 1

    def run(
        self,
        model: str,
        channels: int | None = None,
        *,
        protocol: str | None = None,
        settings: dict[str, Any] | None = None,
        case: str = "",
        **options: Any,
    ) -> Run:
        """A run on the first `channels` roles (default: all). `settings` change the recipe, and
        `options` the network. A `case` is a table inside `released`, and so stands for `paper` too.
        """
        is_released = self.is_rescored or (case and self.recipe == "paper")
        case = case or recipe_case(self.kind)
        recipe = recipe_for(model, "released" if is_released else self.recipe, case)
        recipe = self._as_asked(replace(recipe, **(settings or {})), model, options, case)
        dataset, roles = self.dataset(protocol), ROLES[: channels or self.channel_counts[-1]]
        run = self._request.run(dataset, model, roles, recipe)
        return KeptRun.of(run, self.kept) if self.is_rewritten else run

    def _as_asked(
        self, recipe: Recipe, model: str, options: Mapping[str, Any], case: str
    ) -> Recipe:
        """The user's changes, except to the `options` that a table varies."""
        changed = self._request.choice.applied(recipe, model, case, skip_unknown=True)
        if window_of(changed) != window_of(recipe):
            raise SleepnetError(
                "The paper's tables name the window of each system, so reproduce cannot change it. "
                "Use sleepnet crossval for that."
            )
        changes = tuple(text for text in changed.changes if text.split()[0] not in options)
        return replace(changed.with_options(**options), changes=changes)

    def can_have(self, run: Run) -> bool:
        """False for a run whose outputs the authors did not release."""
        return not isinstance(run, AuthorsRun) or run.system is not None

    def result(self, run: Run) -> StagedEpochs | None:
        """None until every fold of the reproduction is finished."""
        if run.name not in self._results and not run.unfinished(self.folds):
            self._results[run.name] = run.staged(self.folds)
        return self._results.get(run.name)

    def finished(self, run: Run) -> StagedEpochs:
        result = self.result(run)
        if result is None and self.can_have(run):
            raise NotTrainedError("Its runs are not trained yet.")
        if result is None:
            raise NotTrainedError("The authors did not release the outputs that it needs.")
        return result

    def read_heads(self, runs: Sequence[Run], rule: int | str) -> np.ndarray:
        """Each epoch's stage from the heads of these runs, side by side. The `rule` is a method of
        voting, or the offset of the one head to ask."""

        def stages() -> np.ndarray:
            results = list(map(self._predictions, runs))
            heads = np.concatenate([result.heads for result in results], axis=1)
            if isinstance(rule, str):
                return results[0].voted(rule, heads).astype(np.int8)
            return heads[:, heads.shape[1] // 2 + rule].argmax(axis=1).astype(np.int8)

        return self.kept.array(f"{' + '.join(run.name for run in runs)}, by {rule}", stages)

    def example_probabilities(self, run: Run) -> np.ndarray:
        """Those of the `example_night`."""
        return self.kept.array(
            f"{run.name}, example",
            lambda: self._predictions(run).probabilities[self.example_night(run)],
        )

    def _predictions(self, run: Run) -> Predictions:
        if not isinstance(result := self.finished(run), Predictions):
            raise SleepnetError(
                f"{self.results_folder}: does not keep all that the tables need of {run.label}. "
                "Leave out --rewrite to train."
            )
        return result

    def status_without_result(self, run: Run) -> str:
        return "pending" if self.can_have(run) else "not released"

    def remark(self, run: Run) -> str:
        return self._remarks.get((run.dataset.name, self.recipe_label, run.recipe.network), "")

    def banks(self, run: Run) -> tuple[np.ndarray, int]:
        """The (channels, 129, 20) filter banks of the reproduction's first fold, and its number."""
        self.finished(run)
        fold = run.folds(self.folds)[0]
        if self.is_rescored:
            return released_banks(run, fold), fold + 1
        self.require_networks()
        return run.stored_model(fold).banks.numpy(), fold + 1

    def require_networks(self) -> None:
        """For an output that looks inside a trained network."""
        if self.is_rescored:
            raise NotTrainedError("It needs a trained network, and only outputs were released.")
        if self.is_rewritten:
            raise NoNetworkError("It needs a trained network. Leave out --rewrite.")

    def example_night(self, run: Run) -> np.ndarray:
        """The rows of the papers' MASS night, or else of the first: never a chosen one."""
        nights = self.finished(run).night
        return nights == (_PAPERS_NIGHT if _PAPERS_NIGHT in nights else nights[0])

    def is_comparable(self, run: Run, published: PublishedRow) -> bool:
        is_theirs = run.dataset.verified and published.dataset == self.kind
        return is_theirs and self.is_whole and not run.recipe.changes

    @cached_property
    def is_changed(self) -> bool:
        """Whether the user's settings change any run of the outputs that were asked for."""
        request, package = self._request, experiment(self._request.paper)
        names = (request.only or package.OUTPUTS) if request.choice != Choice(self.recipe) else ()
        scripts = (import_module(f"{package.__name__}.{name}") for name in names)
        return any(run.recipe.changes for script in scripts for run in script.runs(self).values())

    @property
    def is_whole(self) -> bool:
        """Whether the runs are the paper's own training, on all folds."""
        return self.recipe != "quick" and not self.is_changed and self.folds is None

    def has_published(self, output: str | None = None) -> bool:
        """Whether figures were printed for this very data and training: by the paper, or by the
        other source that an `output` has."""
        others = getattr(experiment(self._request.paper), "OTHER_SOURCES", ())
        rows = [
            row
            for row in self.published.rows.values()
            if (row.table == output if output in others else row.table not in others)
        ]
        is_printed = any(row.dataset == self.kind for row in rows)
        return self.dataset(None).verified and is_printed and self.is_whole

    def shown_on(self, output: str, script: Any) -> set[str]:
        """The datasets of the output's published figures. Without any, those that its script
        names as SHOWN_ON, or else all of the paper's own."""
        others = getattr(experiment(self._request.paper), "OTHER_SOURCES", ())
        rows = [row for row in self.published.rows.values() if not row.quoted]
        return (
            {row.dataset for row in rows if row.table == output}
            or set(getattr(script, "SHOWN_ON", ()))
            or {row.dataset for row in rows if row.table not in others}
        )

    @property
    def recipe_label(self) -> str:
        return self.recipe + (", changed" if self.is_changed else "")

    @property
    def conditions(self) -> Conditions:
        return Conditions(
            simulated=self.dataset(None).simulated,
            rescored=self.is_rescored,
            not_comparable=not self.has_published(),
            quick=self.recipe == "quick",
        )

    @property
    def stamp(self) -> str:
        """The conditions of the whole reproduction, in words."""
        others = getattr(experiment(self._request.paper), "OTHER_SOURCES", ())
        exempt = [] if self.has_published() else list(filter(self.has_published, others))
        return self.stamp_of(None) + "".join(f", except the table {name}" for name in exempt)

    def stamp_of(self, output: str | None) -> str:
        """The conditions, as a table or a figure states them."""
        dataset, request = self.dataset(None), self._request
        backend, folds = request.compute.backend, self.folds
        trained = [
            f"recipe {self.recipe_label}{', mixed precision' if request.mixed else ''}",
            backend != TENSORFLOW and f"on {TITLES[backend]}",
            request.banks == AUTHORS and "the authors' filter banks",
        ]
        parts = [
            dataset.simulated and "SIMULATED",
            self._data_title,
            dataset.remark,
            *(["re-scored from the authors' outputs"] if self.is_rescored else trained),
            folds is not None and f"only {len(folds)} of {len(dataset.folds)} folds",
            not self.has_published(output) and "not comparable with the paper",
        ]
        return " · ".join(part for part in parts if part)


class NotTrainedError(Exception):
    """An output cannot be made from the runs that there are. The message says why."""


class NoNetworkError(NotTrainedError):
    """A picture looks inside a network, and a folder of results keeps none."""


def read_remarks(root: Path) -> Remarks:
    path = root / FILE
    if not path.is_file():
        return {}
    try:
        return {
            (dataset, recipe, network): " ".join(text.split())
            for dataset, recipes in tomllib.loads(read_text(path)).items()
            for recipe, networks in recipes.items()
            for network, text in networks.items()
        }
    except (tomllib.TOMLDecodeError, AttributeError) as error:
        cause = f"{error}. " if isinstance(error, tomllib.TOMLDecodeError) else ""
        raise SleepnetError(
            f'{path}: {cause}Write a heading [DATASET.RECIPE], and under it lines NETWORK = "text".'
        ) from error
