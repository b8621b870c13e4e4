"""Learn the filter bank of one channel, once for all the runs that need it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from keras import ops

from sleepnet.datasets.dataset import DatasetNight
from sleepnet.features.spectrogram import FRAMES
from sleepnet.features.store import EpochStore
from sleepnet.files import locked
from sleepnet.models.files import create
from sleepnet.recipes.recipe import Recipe
from sleepnet.stages import ROLES, UNSCORED, role_of
from sleepnet.training.bank_files import bank_path, store_bank, stored_bank
from sleepnet.training.batches import Batch, RowBatches, release_data
from sleepnet.training.sampling import Sampler
from sleepnet.training.trainer import traced_for

# A batch holds frames of 200 different epochs, which are slow to fetch from disk. So the bank may
# use more memory than a network: enough for one channel of MASS's 200 nights.
_MEMORY_BYTES = 4 * 2**30


def learned_bank(
    nights: Sequence[DatasetNight], role: str, recipe: Recipe, seed: int
) -> np.ndarray:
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


def frame_batches(
    nights: Sequence[DatasetNight], role: str, recipe: Recipe, seed: int
) -> tuple[RowBatches, int]:
    """Batches of single frames with their epochs' stages, and the number of steps."""
    store = EpochStore.of_cache(nights, [role], "spectrogram").loaded(_MEMORY_BYTES)
    # The DNN reads raw dB values, which a flat frame would swamp.
    usable = np.where(store.flagged[:, 0] & ~store.flagged.all(), UNSCORED, store.stages)
    draws = [seed, ROLES.index(role_of(role))]
    sampler = Sampler(np.repeat(usable.astype(np.int8), FRAMES), recipe, draws)

    def choose(step: int) -> Batch:
        frames = sampler.batch(step)
        return frames, store.stages[frames // FRAMES]

    def read(frames: np.ndarray) -> np.ndarray:
        return store.take_frames(*np.divmod(frames, FRAMES))

    table = None if store.table is None else store.table.reshape(-1, *store.shape[1:])
    return RowBatches(choose, read, table), sampler.steps


def _train(
    nights: Sequence[DatasetNight], role: str, recipe: Recipe, seed: int, checkpoint: Path
) -> np.ndarray:
    trainer, _ = traced_for(create(recipe.network, recipe.options, seed=seed), recipe, None)
    trainer.fit(
        *frame_batches(nights, role, recipe, seed), checkpoint, f"{role.upper()} filter bank"
    )
    bank = ops.convert_to_numpy(trainer.model.filterbank.banks())[0]
    release_data(nights)
    return bank
