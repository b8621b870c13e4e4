"""What a Keras model and an exported one have in common: how they read a night."""

from typing import Any, NamedTuple

import numpy as np

from sleepnet.features.about import About
from sleepnet.features.second_pass import revised
from sleepnet.features.store import EpochStore
from sleepnet.features.views import VIEWS


class LongWindows(NamedTuple):
    """So many epochs are scored at once. The outputs within `margin` of an end are not used,
    except at the ends of the night."""

    epochs: int
    margin: int


class NightReader:
    """`models.stager.Stager` describes the attributes that its constructor takes."""

    channels: tuple[str, ...]
    view: str
    input_offsets: tuple[int, ...]
    output_offsets: tuple[int, ...]
    about: About

    tiles = False  # whether test windows lie end to end instead of overlapping
    stretch: LongWindows | None = None  # for a network that takes windows of any length
    fills_in_channels = False  # whether it can do with `essential_role` alone
    pairs_leads = False  # whether it reads the leads of a role in turn, so that one is enough
    network_count = 0  # of an ensemble whose networks read every lead, on staggered windows

    @property
    def is_sequence(self) -> bool:
        return len(self.input_offsets) > 1 and len(self.output_offsets) > 1

    @property
    def scoring_offsets(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """Those of a window's inputs and of its outputs, when a night is scored."""
        if self.stretch:
            return (offsets := tuple(range(self.stretch.epochs))), offsets
        return self.input_offsets, self.output_offsets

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
        settings = self.second_pass_settings()
        return revised(store, night, probabilities, **settings) if settings else probabilities

    def second_pass_settings(self) -> dict[str, float] | None:
        return None
