"""The HDF5 cache: one file for each night, role and view, named after its content."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
from tqdm import tqdm

from sleepnet.datasets.dataset import DatasetNight
from sleepnet.errors import SleepnetError, collected_warnings, log
from sleepnet.features.views import VIEWS
from sleepnet.files import atomic, cache_folder, check_format, locked
from sleepnet.nights.night import Lead, Night

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class CachedChannel:
    """Everything but the values, which lie unchunked at `offset` in the file."""

    path: Path
    offset: int
    shape: tuple[int, ...]
    stages: np.ndarray
    onsets: np.ndarray
    segments: np.ndarray
    flagged: np.ndarray
    label: str
    rate: float
    unknown_unit: bool
    warnings: list[str]

    def read(self, first: int, into: np.ndarray, row_values: int) -> None:
        """Fill `into` from row `first` on. A plain read is many times faster than h5py's."""
        with self.path.open("rb", buffering=0) as file:
            file.seek(self.offset + 4 * first * row_values)
            if file.readinto(into.data) != into.nbytes:
                raise SleepnetError(f"{self.path}: was cut short. Run the same command again.")


def cache_path(source: DatasetNight, role: str, view: str) -> Path:
    return cache_folder() / "nights" / f"{source.keys[role]}-{view}.h5"


def open_channel(path: Path) -> CachedChannel | None:
    """None for a file that is absent, cut short or otherwise unreadable."""
    try:
        with h5py.File(path, "r", locking=False) as file:
            check_format(int(file.attrs["format_version"]), FORMAT_VERSION, path)
            values = file["values"]
            return CachedChannel(
                path=path,
                offset=values.id.get_offset(),
                shape=values.shape,
                **{name: file[name][()] for name in ("stages", "onsets", "segments", "flagged")},
                **json.loads(file.attrs["about"]),
            )
    except (OSError, KeyError, ValueError, RuntimeError):
        return None


def cached_night(source: DatasetNight, roles: Sequence[str], view: str) -> list[CachedChannel]:
    """The night's channels in this view. What is absent or damaged is prepared first."""
    paths = {role: cache_path(source, role, view) for role in roles}
    channels = {role: open_channel(path) for role, path in paths.items()}
    if None in channels.values():
        with locked(cache_folder() / "nights" / min(source.keys.values())):
            if missing := [role for role, path in paths.items() if open_channel(path) is None]:
                with collected_warnings() as warnings:
                    night = source.load(missing)
                for role in missing:
                    _write(paths[role], night, night.lead(role), view, warnings)
        channels = {role: open_channel(path) for role, path in paths.items()}
    whole = [channel for channel in channels.values() if channel]
    if len(whole) < len(roles):
        raise SleepnetError(f"{cache_folder()}: the cache cannot be read back. Check the disk.")
    return whole


def stages_of(night: DatasetNight) -> np.ndarray:
    """Without its signal, unless that decides which epochs are kept."""
    if night.stages:
        return night.stages()
    return cached_night(night, list(night.keys)[:1], "spectrogram")[0].stages


def prepare(
    sources: Sequence[DatasetNight], roles: Sequence[str], view: str = "spectrogram"
) -> list[list[CachedChannel]]:
    """Cache the nights, holding one at a time."""
    nights, said = [], set[str]()
    for source in tqdm(sources, f"Preparing {view}", unit="night", disable=None, delay=1):
        nights.append(cached_night(source, roles, view))
        for message in dict.fromkeys(w for channel in nights[-1] for w in channel.warnings):
            if message not in said:
                said.add(message)
                log.warning(message)
    return nights


def _write(path: Path, night: Night, lead: Lead, view: str, warnings: list[str]) -> None:
    about = {"label": lead.label, "rate": lead.rate, "unknown_unit": not lead.has_unit}
    about["warnings"] = warnings
    values = VIEWS[view].compute(night, lead).astype("<f4", copy=False)
    # Through a Python file, a full disk is an ordinary OSError and not a crash inside HDF5.
    with atomic(path) as temporary, temporary.open("wb+") as raw, h5py.File(raw, "w") as file:
        file.attrs.update(format_version=FORMAT_VERSION, about=json.dumps(about))
        file.update(stages=night.stages, onsets=night.onsets, segments=night.segments)
        file.update(flagged=lead.flagged, values=values)
