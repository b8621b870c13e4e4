"""What a Keras model and an exported one have in common: how they read a night."""

from enum import Enum, auto
from typing import Any

import numpy as np

from sleepnet.features.about import About
from sleepnet.features.store import EpochStore
from sleepnet.features.views import VIEWS


class ScorerKind(Enum):
    """`inference.scorers` has a class for each."""

    FIXED_CHANNELS = auto()
    ADAPTING = auto()
    EVERY_LEAD = auto()


class NightReader:
    """`models.stager.Stager` describes the attributes that its constructor takes."""

    channels: tuple[str, ...]
    view: str
    input_offsets: tuple[int, ...]
    output_offsets: tuple[int, ...]
    about: About

    tiles = False  # whether test windows lie end to end instead of overlapping
    fills_in_channels = False  # whether it can do with `essential_role` alone
    network_count = 0  # of an ensemble whose networks read every lead, on staggered windows

    @property
    def scorer_kind(self) -> ScorerKind:
        if self.network_count:
            return ScorerKind.EVERY_LEAD
        return ScorerKind.ADAPTING if self.about.adapts else ScorerKind.FIXED_CHANNELS

    @property
    def is_sequence(self) -> bool:
        return len(self.input_offsets) > 1 and len(self.output_offsets) > 1

    @property
    def essential_role(self) -> str:
        return "eeg" if "eeg" in self.channels else self.channels[0]

    @property
    def epoch_shape(self) -> tuple[int, int, int]:
        time, features = VIEWS[self.view].shape
        return time, len(self.channels), features

    def project(self, epochs: Any) -> Any:
        return epochs

    def revise(self, store: EpochStore, night: slice, probabilities: np.ndarray) -> np.ndarray:
        """A last step on one whole night's probabilities, after voting."""
        return probabilities
