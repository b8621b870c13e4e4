"""The shape that the staging networks share, so that one trainer and one scorer serve them all."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

import keras
import numpy as np
from keras import ops

from sleepnet.features.about import About
from sleepnet.features.reader import NightReader
from sleepnet.features.scaling import mean_and_deviation
from sleepnet.features.store import EpochStore
from sleepnet.layers import runtime
from sleepnet.layers.base import ConfigFromArguments, Tensor
from sleepnet.layers.multitask_softmax import cross_entropy
from sleepnet.layers.standardise import Standardise
from sleepnet.models.keras_training import KerasTraining


class Stager(ConfigFromArguments, NightReader, KerasTraining):
    """The base of every network that stages epochs. It reads a window, and stages some of it.

    Input (batch, inputs, time, channels, features); output logits (batch, outputs, 5).

    A window passes three steps. `project` is a fixed transform, which a fold applies once before
    training. `encode` sees each epoch alone, so scoring runs it once for each epoch. `decode` sees
    the whole window. A subclass must supply `decode`, and must keep each argument of its
    constructor in an attribute of the same name.

    Args:
        channels: the roles it reads, in order.
        view: the form it reads them in; see `features.views`.
        input_offsets: the epochs it reads, counted from the window's anchor.
        output_offsets: the epochs it gives stages for.
        about: what scoring needs to know beyond the network; see `features.about`.
    """

    # A subclass sets those of its paper.
    view = "spectrogram"
    input_offsets: tuple[int, ...] = (0,)
    output_offsets: tuple[int, ...] = (0,)
    older_options: ClassVar[Mapping[str, Any]] = {}  # for a stored file that lacks them

    def __init__(
        self,
        channels: Sequence[str],
        view: str | None = None,
        input_offsets: Sequence[int] | None = None,
        output_offsets: Sequence[int] | None = None,
        about: About | Mapping[str, Any] | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.channels, self.view = tuple(channels), view or self.view
        self.about = About.of(about.stored() if isinstance(about, About) else about or {})
        self.input_offsets = tuple(input_offsets or self.input_offsets)
        self.output_offsets = tuple(output_offsets or self.output_offsets)
        self.scaler: Standardise | None = None

    @property
    def windows_at_once(self) -> int | None:
        """A limit for scoring, where the network's inner values far outgrow its input."""
        return None

    @property
    def label_offsets(self) -> tuple[int, ...]:
        return self.output_offsets

    @property
    def trainable_parameters(self) -> int:
        return sum(int(np.prod(weight.shape)) for weight in self.trainable_weights)

    def get_config(self) -> dict[str, Any]:
        return super().get_config() | {"about": self.about.stored()}

    @classmethod
    def from_config(cls, config: Mapping[str, Any]) -> "Stager":
        read = partial(keras.saving.deserialize_keras_object, safe_mode=True)
        return cls(**{**cls.older_options, **{name: read(value) for name, value in config.items()}})

    def build(self, input_shape: Any = None) -> None:
        shape = (1, len(self.input_offsets), *self.epoch_shape)
        if runtime.on_jax():  # which would compile each operation of a real run
            self.compute_output_spec(keras.KerasTensor(shape, self.compute_dtype))
        else:
            self.call(ops.zeros(shape, self.compute_dtype))

    def encode(self, epochs: Tensor, training: bool = False) -> Tensor:
        return epochs if self.scaler is None else self.scaler(epochs)

    def decode(self, encoded: Tensor, training: bool = False) -> Tensor:
        raise NotImplementedError

    def encode_windows(self, windows: Tensor, training: bool) -> Tensor:
        encoded = self.encode(ops.reshape(windows, [-1, *windows.shape[2:]]), training)
        return ops.reshape(encoded, [-1, windows.shape[1], *encoded.shape[1:]])

    def call(self, windows: Tensor, training: bool = False) -> Tensor:
        if isinstance(windows, dict):
            return self.logits_with_own_loss(**windows, training=training)
        return self.decode(self.encode_windows(self.project(windows), training), training)

    def loss_and_logits(
        self, windows: Tensor, labels: Tensor, training: bool
    ) -> tuple[Tensor, Tensor]:
        """The batch's loss on projected windows, without the L2 term, and the logits behind it.

        Heads add up (TBME equations 3 and 4); a sequence takes the mean (SeqSleepNet's 14 and 15).
        """
        logits = self.decode(self.encode_windows(windows, training), training)
        losses = cross_entropy(labels, logits, self.weights_of_stages(training))
        return ops.mean(losses if self.is_sequence else ops.sum(losses, 1)), logits

    def objective(self, windows: Tensor, labels: Tensor, training: bool = True) -> Tensor:
        """The loss that a fold's trainer minimises."""
        return self.loss_and_logits(windows, labels, training)[0]

    def released_l2_weights(self) -> list[keras.Variable]:
        """The weights that the authors' code penalises. The papers penalise all."""
        return self.trainable_weights

    def fit_statistics(self, training: EpochStore, rows: np.ndarray | None = None) -> None:
        """Fit the scaler to the projected epochs at `rows` (default: all) that are not flagged."""
        if self.scaler is not None:
            chosen = np.zeros(len(training), bool)
            chosen[training.sound(rows)] = True
            parts = (part[chosen[part]] for part in training.chunks())
            chunks = (training.take(part) for part in parts if len(part))
            self.scaler.set_scale(*mean_and_deviation(chunks))


def flatten(values: Tensor) -> Tensor:
    return ops.reshape(values, [-1, int(np.prod(values.shape[1:]))])


def join_in_time(windows: Tensor) -> Tensor:
    """(batch, epochs, time, ...) to (batch, epochs × time, ...)."""
    return ops.reshape(windows, [-1, windows.shape[1] * windows.shape[2], *windows.shape[3:]])


def chain(layers: Sequence[keras.Layer], values: Tensor, training: bool) -> Tensor:
    for layer in layers:
        values = layer(values, training=training)
    return values
