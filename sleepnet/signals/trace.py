"""One derivation's samples in µV. A long one is read in blocks, and never held whole."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sleepnet.errors import SleepnetError
from sleepnet.signals.channels import Derivation
from sleepnet.signals.recording import Recording

_MICROVOLTS = {"": 1e6, "m": 1e3, "milli": 1e3, "u": 1.0, "μ": 1.0, "micro": 1.0, "n": 1e-3}

# The typical epoch of scalp EEG or EOG has a deviation in this range, in µV, with room to spare.
PLAUSIBLE_MICROVOLTS = (0.8, 800.0)
HELD_SAMPLES = 2**24  # nine hours at 512 Hz
BLOCK_SAMPLES = 2**22


def microvolts_per_unit(unit: str) -> float | None:
    """None for a unit that is blank or no voltage."""
    found = re.fullmatch(r"(\w*?)v(?:olts?)?", unit.casefold().replace("â", "").replace(" ", ""))
    return _MICROVOLTS.get(found[1]) if found else None


def parse_unit_option(text: str) -> float:
    """Microvolts in one unit of the file, from `mV` or `125uV`."""
    found = re.fullmatch(r"(\d*\.?\d+)?\s*(\D+)", str(text).strip())
    scale = microvolts_per_unit(found[2]) if found else None
    if not found or scale is None or float(found[1] or 1) == 0:
        raise SleepnetError(f"--unit {text!r}: give uV, mV, V, or a size such as 125uV.")
    return float(found[1] or 1) * scale


@dataclass(frozen=True)
class Block:
    """Whole minutes of a trace, or its end. `starts` has the position of each of their seconds."""

    samples: np.ndarray
    missing: np.ndarray | None
    starts: np.ndarray


class Trace:
    """It is sliced like an array. A straight line bridges the samples that are missing."""

    def __init__(self, recording: Recording, derivation: Derivation, unit: str | None) -> None:
        self._recording, self.derivation, self.rate = recording, derivation, derivation.plus.rate
        self._scales = [
            parse_unit_option(unit) if unit else microvolts_per_unit(lead.unit)
            for lead in derivation.leads
        ]
        self.has_unit = None not in self._scales
        self._length = min(map(recording.length, derivation.leads))
        self.seconds = max(1, int(self._length / self.rate))
        self._whole = self._read(0, self._length) if self._length <= HELD_SAMPLES else None

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, part: slice) -> np.ndarray:
        return self._whole[0][part] if self._whole else self._read(*part.indices(len(self))[:2])[0]

    @property
    def seconds_at_once(self) -> int:
        return self.seconds if self._whole else 60 * max(1, int(BLOCK_SAMPLES / self.rate / 60))

    def blocks(self) -> Iterator[Block]:
        edges = (np.arange(self.seconds + 1) * float(self.rate)).astype(np.int64)
        edges[-1] = len(self)
        for second in range(0, self.seconds, self.seconds_at_once):
            own = edges[second : second + self.seconds_at_once + 1]
            yield Block(*(self._whole or self._read(int(own[0]), int(own[-1]))), own[:-1] - own[0])

    def _read(self, first: int, stop: int) -> tuple[np.ndarray, np.ndarray | None]:
        read, derivation = self._recording.read, self.derivation
        samples = read(derivation.plus, first, stop)
        samples *= (self._scales[0] or 1.0) * (-1 if derivation.is_reversed else 1)
        if derivation.minus:
            samples -= read(derivation.minus, first, stop) * (self._scales[1] or 1.0)
        if not (missing := ~np.isfinite(samples)).any():
            return samples, None
        known = np.flatnonzero(~missing)
        gaps = np.flatnonzero(missing)
        samples[gaps] = np.interp(gaps, known, samples[known]) if len(known) else 0.0
        return samples, missing
