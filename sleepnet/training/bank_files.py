"""Where a learned filter bank is stored, so that all the runs that need it can share it."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from sleepnet.datasets.dataset import DatasetNight
from sleepnet.files import atomic, cache_folder, fingerprint
from sleepnet.recipes.recipe import Recipe

FORMAT_VERSION = 1


def bank_path(nights: Sequence[DatasetNight], role: str, recipe: Recipe, seed: int) -> Path:
    content = [[night.keys[role] for night in nights], recipe.identity(), seed]
    return cache_folder() / "banks" / f"{fingerprint([FORMAT_VERSION, content])}.npz"


def stored_bank(path: Path) -> np.ndarray | None:
    with suppress(OSError, ValueError, KeyError, EOFError, BadZipFile), np.load(path) as file:
        return file["bank"]
    return None


def store_bank(path: Path, bank: np.ndarray) -> None:
    with atomic(path) as temporary:
        np.savez(temporary, bank=bank, format_version=FORMAT_VERSION)
