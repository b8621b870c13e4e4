"""Learn the filter bank of one fold and channel, once for all the runs that need it."""

from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from sleepnet.features.spectrogram import FRAMES
from sleepnet.features.store import EpochStore
from sleepnet.files import atomic, locked
from sleepnet.models.files import create
from sleepnet.stages import ROLES, UNSCORED
from sleepnet.training.networks import traced_for
from sleepnet.training.run import FORMAT_VERSION, Run
from sleepnet.training.sampling import Sampler


def stored_bank(path: Path) -> np.ndarray | None:
    with suppress(OSError, ValueError, KeyError, EOFError, BadZipFile), np.load(path) as file:
        return file["bank"]
    return None


def learned_bank(run: Run, fold: int, role: str) -> np.ndarray:
    """(129, 20), from the fold's training and validation subjects."""
    path = run.bank_path(fold, role)
    with locked(path):
        bank = stored_bank(path)
        if bank is None:
            checkpoint = path.with_suffix(".checkpoint.npz")
            bank = _train(run, fold, role, checkpoint)
            with atomic(path) as temporary:
                np.savez(temporary, bank=bank, format_version=FORMAT_VERSION)
            checkpoint.unlink(missing_ok=True)
    return bank


def _train(run: Run, fold: int, role: str, checkpoint: Path) -> np.ndarray:
    recipe = run.recipe.bank
    assert recipe is not None
    nights = run.dataset.nights_of(run.training_subjects(fold, with_validation=True))
    store = EpochStore.of_cache(nights, [role], "spectrogram").loaded()
    # The DNN reads raw dB values, which a flat frame would swamp.
    usable = np.where(store.flagged[:, 0] & ~store.flagged.all(), UNSCORED, store.stages)
    sampler = Sampler(
        np.repeat(usable.astype(np.int8), FRAMES), recipe, [run.seed, ROLES.index(role)]
    )

    def batches(step: int) -> tuple[np.ndarray, np.ndarray]:
        rows, frames = np.divmod(sampler.batch(step), FRAMES)
        return store.take_frames(rows, frames), store.stages[rows]

    trainer, _ = traced_for(create(recipe.network, recipe.options, seed=run.seed), recipe, None)
    trainer.fit(batches, sampler.steps, checkpoint, f"{role} filter bank, fold {fold + 1}")
    return trainer.model.filterbank.banks().numpy()[0]
