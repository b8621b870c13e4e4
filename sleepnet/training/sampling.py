"""Which windows a network sees. A batch depends on the seed and the step alone, so a resumed
training sees exactly what an unbroken one would."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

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
