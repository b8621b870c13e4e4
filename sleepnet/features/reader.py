"""What a Keras model and an exported one have in common: how they read a night."""

from typing import Any

import numpy as np

from sleepnet.features.store import EpochStore
from sleepnet.features.views import VIEWS


class NightReader:
    """`models.stager.Stager` describes the attributes that its constructor takes."""

    channels: tuple[str, ...]
    view: str
    input_offsets: tuple[int, ...]
    output_offsets: tuple[int, ...]
    about: dict[str, Any]

    tiles = False  # whether test windows lie end to end instead of overlapping
    fills_in_channels = False  # whether it can do with `essential_role` alone
    staggered_members = 0  # RobustSleepNet's networks, which read every lead on staggered windows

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
