"""Learn the filter bank of one channel, once for all the runs that need it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from sleepnet.datasets.dataset import NightSource
from sleepnet.features.spectrogram import FRAMES
from sleepnet.features.store import EpochStore
from sleepnet.files import locked
from sleepnet.models.files import create
from sleepnet.recipes.recipe import Recipe
from sleepnet.stages import ROLES, UNSCORED
from sleepnet.training.bank_files import bank_path, store_bank, stored_bank
from sleepnet.training.networks import traced_for
from sleepnet.training.sampling import Sampler


def learned_bank(nights: Sequence[NightSource], role: str, recipe: Recipe, seed: int) -> np.ndarray:
    """The (129, 20) bank that the DNN of `recipe` learns from these nights."""
    path = bank_path(nights, role, recipe, seed)
    with locked(path):
        bank = stored_bank(path)
        if bank is None:
            checkpoint = path.with_suffix(".checkpoint.npz")
            bank = _train(nights, role, recipe, seed, checkpoint)
            store_bank(path, bank)
            checkpoint.unlink(missing_ok=True)
    return bank


def _train(
    nights: Sequence[NightSource], role: str, recipe: Recipe, seed: int, checkpoint: Path
) -> np.ndarray:
    store = EpochStore.of_cache(nights, [role], "spectrogram").loaded()
    # The DNN reads raw dB values, which a flat frame would swamp.
    usable = np.where(store.flagged[:, 0] & ~store.flagged.all(), UNSCORED, store.stages)
    sampler = Sampler(np.repeat(usable.astype(np.int8), FRAMES), recipe, [seed, ROLES.index(role)])

    def batches(step: int) -> tuple[np.ndarray, np.ndarray]:
        rows, frames = np.divmod(sampler.batch(step), FRAMES)
        return store.take_frames(rows, frames), store.stages[rows]

    trainer, _ = traced_for(create(recipe.network, recipe.options, seed=seed), recipe, None)
    trainer.fit(batches, sampler.steps, checkpoint, f"{role.upper()} filter bank")
    return trainer.model.filterbank.banks().numpy()[0]
