"""A dataset as one HDF5 file, for any framework. `docs/outside-models.md` describes it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import h5py
import numpy as np

from sleepnet.datasets.dataset import Dataset, with_usual_folds
from sleepnet.errors import log
from sleepnet.features.cache import prepare
from sleepnet.features.store import EpochStore
from sleepnet.features.views import VIEWS
from sleepnet.files import atomic, not_ours
from sleepnet.stages import RATE, STAGES

FORMAT_VERSION = 1
EXPORTED_VIEWS = ("signal", "spectrogram")


def _is_ours(path: Path) -> bool:
    with suppress(OSError), h5py.File(path, "r", locking=False) as file:
        return {"format_version", "view", "stages"} <= set(file.attrs)
    return False


def export_dataset(dataset: Dataset, roles: Sequence[str], view: str, path: Path) -> None:
    """Only a few hundred epochs are in memory at a time."""
    if path.is_file() and path.stat().st_size and not _is_ours(path):
        raise not_ours(path)
    if not (dataset := dataset if dataset.folds else with_usual_folds(dataset)).folds:
        log.warning(f"{path}: holds no folds, as the subjects are unknown, or too few for five.")
    cached = prepare(dataset.nights, roles, view)
    store = EpochStore.of_cache(dataset.nights, roles, view)
    counts = [len(channels[0].stages) for channels in cached]
    epoch_shape = (*(size for size in VIEWS[view].shape if size > 1), len(roles))

    def texts(values: Sequence[str], repeats: Sequence[int] | int = 1) -> np.ndarray:
        return np.array(values, h5py.string_dtype()).repeat(repeats)

    with atomic(path) as temporary, temporary.open("wb+") as raw, h5py.File(raw, "w") as file:
        file.attrs.update(format_version=FORMAT_VERSION, view=view, rate=RATE)
        file.attrs.update(dataset=dataset.name, protocol=dataset.protocol or "")
        file.attrs.update(channels=texts(roles), stages=texts(STAGES), simulated=dataset.simulated)
        file["night"] = texts([night.name for night in dataset.nights], counts)
        file["subject"] = texts([night.subject for night in dataset.nights], counts)
        file["epoch"] = np.concatenate([np.arange(count, dtype=np.int32) for count in counts])
        file["stage"], file["flagged"] = store.stages.astype(np.int8), store.flagged
        file["onset_s"] = np.concatenate([channels[0].onsets for channels in cached])
        folds = file.create_group("folds", track_order=True)
        for number, fold in enumerate(dataset.folds, 1):
            for part, subjects in asdict(fold).items():
                folds[f"{number}/{part}"] = texts(subjects)
        values = file.create_dataset("x", (len(store), *epoch_shape), np.float32)
        for rows in store.chunks():
            channels_last = store.take(rows).transpose(0, 1, 3, 2)
            values[rows[0] : rows[-1] + 1] = channels_last.reshape(-1, *epoch_shape)
