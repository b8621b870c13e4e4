"""The epochs of many nights under one running index, in memory or read from the cache on demand."""

import copy
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from sleepnet.datasets.dataset import DatasetNight
from sleepnet.features.cache import CachedChannel, cached_night
from sleepnet.features.views import VIEWS
from sleepnet.nights.night import Night, segment_slices
from sleepnet.stages import UNSCORED

MEMORY_BYTES = 2 * 2**30  # a larger set stays on disk
_CHUNK = 256


class EpochStore:
    """Values are (epochs, time, channels, features). A window's offsets count from its anchor.

    Attributes:
        first, last: for each epoch, the two ends of its unbroken stretch, both included.
        nights: the rows of each night.
    """

    def __init__(
        self,
        stages: Sequence[np.ndarray],
        segments: Sequence[np.ndarray],
        flagged: Sequence[np.ndarray],
        shape: tuple[int, ...],
    ) -> None:
        self.stages = np.concatenate(stages).astype(np.int32)
        self.flagged = np.concatenate(flagged)  # (epochs, channels)
        self.shape = shape
        self._starts = np.cumsum([0] + [len(night) for night in stages])
        self.nights = list(map(slice, self._starts[:-1], self._starts[1:]))
        self.first, self.last = np.empty((2, len(self)), np.int64)
        for night, numbers in zip(self.nights, segments, strict=True):
            for rows in segment_slices(numbers):
                self.first[night][rows] = night.start + rows.start
                self.last[night][rows] = night.start + rows.stop - 1
        self._values: np.ndarray | None = None
        self._channels: Sequence[Sequence[CachedChannel]] = ()
        self._project: Callable[[np.ndarray], np.ndarray] | None = None

    @classmethod
    def of_night(cls, night: Night, roles: Sequence[str], view: str) -> "EpochStore":
        """A role that the night lacks reads as zeros."""
        time, features = VIEWS[view].shape
        values = np.zeros((len(night), time, len(roles), features), np.float32)
        flagged = np.zeros((len(night), len(roles)), bool)
        for place, role in enumerate(roles):
            if night.has(role):
                values[:, :, place] = VIEWS[view].compute(night, lead := night.lead(role))
                flagged[:, place] = lead.flagged
        return cls.of_array(values, night.stages, night.segments, flagged)

    @classmethod
    def of_array(
        cls, values: np.ndarray, stages: np.ndarray, segments: np.ndarray, flagged: np.ndarray
    ) -> "EpochStore":
        store = cls([stages], [segments], [flagged], values.shape[1:])
        store._values = values
        return store

    @classmethod
    def of_cache(
        cls, sources: Sequence[DatasetNight], roles: Sequence[str], view: str
    ) -> "EpochStore":
        nights = [cached_night(source, roles, view) for source in sources]
        time, features = VIEWS[view].shape
        store = cls(
            [night[0].stages for night in nights],
            [night[0].segments for night in nights],
            [np.stack([channel.flagged for channel in night], axis=1) for night in nights],
            (time, len(roles), features),
        )
        store._channels = nights
        return store

    def __len__(self) -> int:
        return len(self.stages)

    @property
    def table(self) -> np.ndarray | None:
        """All epochs, if they are in memory just as `take` gives them."""
        return None if self._project else self._values

    def projected(self, project: Callable[[np.ndarray], np.ndarray]) -> "EpochStore":
        """The store after a fixed transform of each epoch."""
        store = copy.copy(self)
        store._project = project
        store.shape = store.take(np.arange(1)).shape[1:]
        return store

    def loaded(self, limit: int | None = None) -> "EpochStore":
        """The same store held in memory, if it fits in `limit` bytes (default: 2 GB)."""
        if 4 * len(self) * math.prod(self.shape) > (limit or MEMORY_BYTES):
            return self
        store = copy.copy(self)
        store._values, store._project = _aligned((len(self), *self.shape)), None
        for rows in self.chunks():
            store._values[rows[0] : rows[-1] + 1] = self.take(rows)
        return store

    def sound(self, rows: np.ndarray | None = None) -> np.ndarray:
        """Those of `rows` (default: all) in which no channel is flagged."""
        rows = np.arange(len(self)) if rows is None else rows
        return rows[~self.flagged[rows].any(axis=1)]

    def chunks(self) -> Iterator[np.ndarray]:
        return (np.arange(at, min(at + _CHUNK, len(self))) for at in range(0, len(self), _CHUNK))

    def window(self, anchors: np.ndarray, offsets: Sequence[int]) -> np.ndarray:
        """Rows around each anchor. Past the end of a stretch, its last epoch repeats."""
        around = anchors[:, None]
        return np.clip(around + np.array(offsets), self.first[around], self.last[around])

    def targets(self, anchors: np.ndarray, offsets: Sequence[int]) -> np.ndarray:
        """Rows around each anchor, with -1 past the end of a stretch."""
        rows = anchors[:, None] + np.array(offsets)
        return np.where(rows == self.window(anchors, offsets), rows, -1)

    def labels(self, anchors: np.ndarray, offsets: Sequence[int]) -> np.ndarray:
        rows = self.targets(anchors, offsets)
        return np.where(rows >= 0, self.stages[rows], UNSCORED).astype(np.int32)

    def take(self, rows: np.ndarray) -> np.ndarray:
        """The epochs at `rows`, which may have any shape."""
        flat = rows.ravel()
        if self._values is None:
            values = self._read(flat)
        else:
            values = _aligned((len(flat), *self._values.shape[1:]))
            self._values.take(flat, axis=0, out=values, mode="clip")
        values = self._project(values) if self._project else values
        return values.reshape(*rows.shape, *values.shape[1:])

    def take_frames(self, rows: np.ndarray, frames: np.ndarray) -> np.ndarray:
        """One time step of each epoch, as (rows, channels, features)."""
        if self._values is not None:
            return self._values[rows, frames]
        time, channels, features = self.shape
        values = np.empty((len(rows), channels, features), np.float32)
        nights = np.searchsorted(self._starts, rows, side="right") - 1
        positions = (rows - self._starts[nights]) * time + frames
        for into, night, position in zip(values, nights, positions, strict=True):
            for row, channel in zip(into, self._channels[night], strict=True):
                channel.read(position, row, features)
        return values

    def _read(self, rows: np.ndarray) -> np.ndarray:
        shape = self._channels[0][0].shape[1:]
        values = np.empty((len(self._channels[0]), len(rows), *shape), np.float32)
        nights = np.searchsorted(self._starts, rows, side="right") - 1
        breaks = np.cumsum((np.diff(rows, prepend=0) != 1) | (np.diff(nights, prepend=0) != 0))
        for run in segment_slices(breaks):  # consecutive epochs come in one read
            night = nights[run.start]
            for into, channel in zip(values, self._channels[night], strict=True):
                channel.read(rows[run.start] - self._starts[night], into[run], math.prod(shape))
        return values.transpose(1, 2, 0, 3)


def _aligned(shape: tuple[int, ...]) -> np.ndarray:
    """A backend takes over an array that starts on a 64-byte border, and copies any other."""
    spare = np.empty(math.prod(shape) + 16, np.float32)
    return spare[-spare.ctypes.data % 64 // 4 :][: math.prod(shape)].reshape(shape)


def all_anchors(store: EpochStore, sequence_length: int = 1) -> np.ndarray:
    """Every window that fits in its stretch, and one for a stretch that is too short."""
    rows = np.arange(len(store))
    return rows[(rows + sequence_length - 1 <= store.last) | (rows == store.first)]


def tiled_anchors(store: EpochStore, sequence_length: int, *, cover_start: bool) -> np.ndarray:
    """Windows end to end, counted from the end of each stretch."""
    rows = np.arange(len(store))
    fits = (store.last + 1 - rows) % sequence_length == 0
    is_short = store.last + 1 - store.first < sequence_length
    return rows[fits | ((rows == store.first) & (is_short | cover_start))]


def stretch_anchors(store: EpochStore, length: int, margin: int) -> np.ndarray:
    """Long windows that overlap by two margins, up to the first that reaches the end."""
    rows = np.arange(len(store))
    is_needed = (rows == store.first) | (rows + 2 * margin <= store.last)
    return rows[((rows - store.first) % (length - 2 * margin) == 0) & is_needed]


def in_parts(values: np.ndarray, size: int) -> list[np.ndarray]:
    return [values[first : first + size] for first in range(0, len(values), size)]
