"""What an experiment's script is given: one paper on one dataset under one recipe."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet.datasets.dataset import Dataset
from sleepnet.datasets.mass import subset_of
from sleepnet.evaluation.predictions import Predictions
from sleepnet.reports.figures import Picture
from sleepnet.reports.tables import Table
from sleepnet.reproduction.published import DATASET_NAMES, Published, PublishedRow
from sleepnet.stages import ROLES
from sleepnet.training.catalogue import recipe_for
from sleepnet.training.run import Run

Output = Table | Picture
_PAPERS_NIGHT = "01-01-0022"


class Study:
    """`kind` is "sleep-edf", "mass" or "cohort". `load` gives the dataset under a protocol."""

    def __init__(
        self,
        folder: Path,
        kind: str,
        load: Callable[[str | None], Dataset],
        recipe: str,
        *,
        seed: int = 0,
        mixed: bool = False,
    ) -> None:
        self.kind, self.recipe, self.seed, self.mixed = kind, recipe, seed, mixed
        self.published = Published(folder / "published.csv")
        self.dataset = cache(load)
        self._results: dict[str, Predictions] = {}

    @property
    def channel_counts(self) -> range:
        """The values of P that the data allows."""
        roles = self.dataset(None).roles
        return range(
            1, 1 + next((p for p, role in enumerate(ROLES) if role not in roles), len(ROLES))
        )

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
        **options: Any,
    ) -> Run:
        """A run on the first `channels` roles (default: all). `settings` change the recipe, and
        `options` the network."""
        recipe = recipe_for(model, self.recipe, on_mass=self.kind == "mass")
        recipe = replace(recipe, mixed=self.mixed, **(settings or {})).with_options(**options)
        roles = ROLES[: channels or self.channel_counts[-1]]
        return Run(self.dataset(protocol), model, roles, recipe, self.seed)

    def result(self, run: Run) -> Predictions | None:
        """None until every fold is finished."""
        if run.name not in self._results and not run.unfinished():
            self._results[run.name] = run.predictions()
        return self._results.get(run.name)

    def finished(self, run: Run) -> Predictions:
        result = self.result(run)
        if result is None:
            raise NotTrainedError(run.label)
        return result

    def example_night(self, run: Run) -> np.ndarray:
        """The rows of the papers' MASS night, or else of the first: never a chosen one."""
        nights = self.finished(run).night
        return nights == (_PAPERS_NIGHT if _PAPERS_NIGHT in nights else nights[0])

    def is_comparable(self, run: Run, published: PublishedRow) -> bool:
        return run.dataset.verified and published.dataset == self.kind and self.recipe != "quick"

    @property
    def stamp(self) -> str:
        dataset = self.dataset(None)
        parts = ["SIMULATED"] * dataset.simulated + [DATASET_NAMES.get(self.kind, dataset.name)]
        parts.append(f"recipe {self.recipe}{', mixed precision' * self.mixed}")
        in_paper = any(row.dataset == self.kind for row in self.published.rows.values())
        if not (dataset.verified and in_paper and self.recipe != "quick"):
            parts.append("not comparable with the paper")
        return " · ".join(parts)


class NotTrainedError(Exception):
    """An output needs a run that is not finished. It is written later."""
