"""Which windows a network sees. A batch depends on the seed and the step alone, so a resumed
training sees exactly what an unbroken one would."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from sleepnet.features.store import EpochStore
from sleepnet.recipes.recipe import Recipe
from sleepnet.stages import UNSCORED


class Sampler:
    """Picks from examples numbered 0 to len(stages) - 1, each with the stage it is balanced by."""

    def __init__(self, stages: np.ndarray, recipe: Recipe, seed: Sequence[int]) -> None:
        self.recipe, self.seed, self.count = recipe, list(seed), len(stages)
        self.steps_per_pass = recipe.steps_per_pass(self.count)
        self.steps = recipe.steps(self.count)
        if recipe.sampling.startswith("balanced"):
            present = np.flatnonzero(np.bincount(stages[stages != UNSCORED]))
            self._lists = [np.flatnonzero(stages == stage) for stage in present]
        else:
            self._lists = [np.arange(self.count)]
        self._shares = [len(s) for s in np.array_split(range(recipe.batch_size), len(self._lists))]
        self._shuffled = lru_cache(maxsize=1)(self._shuffle)

    def _shuffle(self, turn: int) -> list[np.ndarray]:
        rng = np.random.default_rng([*self.seed, 1, turn])
        return [rng.permutation(examples) for examples in self._lists]

    def batch(self, step: int) -> np.ndarray:
        sampling = self.recipe.sampling
        if sampling in ("balanced", "random"):
            rng = np.random.default_rng([*self.seed, 0, step])
            pairs = zip(self._lists, self._shares, strict=True)
            return np.concatenate(
                [listed[rng.integers(len(listed), size=n)] for listed, n in pairs]
            )
        turn, position = divmod(step, self.steps_per_pass)
        lists = self._shuffled(0 if sampling in ("balanced-fixed", "shuffled-once") else turn)
        pairs = zip(lists, self._shares, strict=True)
        if self.recipe.keep_last_batch and len(lists) == 1:
            return lists[0][position * self.recipe.batch_size :][: self.recipe.batch_size]
        return np.concatenate(
            [listed.take(position * n + np.arange(n), mode="wrap") for listed, n in pairs]
        )


class StageSampler:
    """U-Sleep's draw of a window: a dataset, half by its nights and half evenly; one of its stages;
    a night that has it; an epoch of that stage; and that epoch's place in the window."""

    def __init__(
        self,
        store: EpochStore,
        anchors: np.ndarray,
        datasets: Sequence[str],
        recipe: Recipe,
        seed: Sequence[int],
    ) -> None:
        """`datasets` names that of each night. A batch is given as places among the `anchors`."""
        self._store, self._anchors, self.recipe, self.seed = store, anchors, recipe, list(seed)
        self.steps_per_pass = recipe.steps_per_pass(len(anchors))
        self.steps = recipe.steps(len(anchors))
        # By dataset and stage: the rows of each night that has it.
        rows: dict[str, dict[int, list[np.ndarray]]] = {}
        for dataset, night in zip(datasets, store.nights, strict=True):
            stages = store.stages[night]
            for stage in np.unique(stages[stages != UNSCORED]):
                own = night.start + np.flatnonzero(stages == stage)
                rows.setdefault(dataset, {}).setdefault(stage, []).append(own)
        self._rows = [list(by_stage.values()) for by_stage in rows.values()]
        nights = np.array([datasets.count(dataset) for dataset in rows])
        self._chances = (nights / nights.sum() + 1 / len(nights)) / 2

    def batch(self, step: int) -> np.ndarray:
        rng = np.random.default_rng([*self.seed, 0, step])
        length = self.recipe.window_epochs if self.recipe.is_sequence else 1

        def one_of(options: Any) -> Any:
            return options[rng.integers(len(options))]

        datasets = rng.choice(len(self._rows), self.recipe.batch_size, p=self._chances)
        epochs = np.array([one_of(one_of(one_of(self._rows[own]))) for own in datasets])
        starts = epochs - rng.integers(length, size=len(epochs))
        latest = self._store.last[epochs] + 1 - length
        inside = np.maximum(np.minimum(starts, latest), self._store.first[epochs])
        return np.minimum(np.searchsorted(self._anchors, inside), len(self._anchors) - 1)
