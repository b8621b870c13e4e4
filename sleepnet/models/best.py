from collections.abc import Sequence
from typing import Any, ClassVar

import keras
import numpy as np
from keras import layers, ops

from sleepnet.features.store import EpochStore
from sleepnet.features.summaries import BAND_VALUES, BY_NIGHT, SCALES, SPREAD_LIMIT, TYPICAL_SPREAD
from sleepnet.features.views import ANY_LENGTH_VIEW
from sleepnet.layers.base import Tensor, registered
from sleepnet.layers.dropout import Dropout
from sleepnet.layers.multitask_softmax import cross_entropy
from sleepnet.layers.standardise import Standardise
from sleepnet.models.stager import Stager, chain, flatten
from sleepnet.stages import STAGES

_UNITS, _DROPOUT = 64, 0.2
_UNREAD = 1e12  # a spread that turns every value into nothing


class Member(keras.Layer):
    """One network of the ensemble: an epoch encoder, then dilated convolutions over epochs."""

    def __init__(self, dilations: Sequence[int]) -> None:
        super().__init__()
        self.dilations = tuple(dilations)
        self.encoder = [
            layers.Dense(_UNITS, use_bias=False),
            layers.BatchNormalization(momentum=0.9),
            layers.ReLU(),
            Dropout(_DROPOUT),
            layers.Dense(_UNITS, activation="relu"),
        ]
        self.before = [[layers.LayerNormalization(), Dropout(_DROPOUT)] for _ in dilations]
        self.mixers = [layers.Dense(_UNITS, activation="relu") for _ in dilations]
        self.head = [Dropout(_DROPOUT), layers.Dense(len(STAGES))]
        self.built = True

    def encode(self, features: Tensor, training: bool) -> Tensor:
        return chain(self.encoder, features, training)

    def decode(self, states: Tensor, training: bool) -> Tensor:
        length = states.shape[1]
        for dilation, before, mixer in zip(self.dilations, self.before, self.mixers, strict=True):
            # A convolution of width 3, as a dense product: TensorFlow's dilated one is slow.
            padded = ops.pad(chain(before, states, training), [[0, 0], [dilation] * 2, [0, 0]])
            taps = [padded[:, tap * dilation :][:, :length] for tap in range(3)]
            states = states + mixer(ops.concatenate(taps, axis=2))
        return chain(self.head, states, training)


@registered
class BestStager(Stager):
    """The project's own stager: a calibrated ensemble of small networks on summaries of each epoch.

    It has no paper, and `docs/best.md` describes it.

    Args:
        members: the number of networks. Each trains on its own part of a batch.
        scales: the forms of each value that it reads, from "relative", "absolute" and "rank".
        waveform: whether it reads the waveform's statistics beside the band powers.
        dilations: one for each convolution over epochs.
        channel_dropout: the share of training windows in which a channel but the first is hidden.
        night_dropout: the share of them that lack the values relative to the night, as a nap does.
        second_pass: in stored models, the weight of each night's own discriminant in the logits.
        **kwargs: those of `Stager`.
    """

    fills_in_channels, view = True, ANY_LENGTH_VIEW
    input_offsets = output_offsets = tuple(range(32))
    older_options: ClassVar = {"scales": ("relative", "absolute"), "night_dropout": 0.0}

    def __init__(
        self,
        members: int = 6,
        scales: Sequence[str] = SCALES,
        waveform: bool = True,
        dilations: Sequence[int] = (1, 2, 4, 8),
        channel_dropout: float = 0.125,
        night_dropout: float = 0.5,
        second_pass: float = 0.0,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.members, self.scales, self.waveform = members, tuple(scales), waveform
        self.dilations, self.channel_dropout = tuple(dilations), channel_dropout
        self.night_dropout, self.second_pass = night_dropout, second_pass
        self.scaler = Standardise(self.epoch_shape)
        self.networks = [Member(dilations) for _ in range(members)]
        self.drop_channels = Dropout(channel_dropout)
        self.drop_night = Dropout(night_dropout) if night_dropout else None
        self.temperature = self.add_weight((), "ones", trainable=False, name="temperature")

    def fit_statistics(self, training: EpochStore, rows: np.ndarray | None = None) -> None:
        assert self.scaler is not None
        sound = training.sound(rows)
        sample = training.take(sound[:: len(sound) // 20_000 + 1] if len(sound) else np.arange(1))
        # One spread for all values, so that a band of mere noise stays small.
        # A model that has learned from naps alone must never read what only a whole night has.
        spread = np.where(sample.any(axis=(0, 2, 3)), TYPICAL_SPREAD, _UNREAD)[:, None, None]
        self.scaler.set_scale(sample.mean(axis=0), spread)

    def _features(self, epochs: Tensor, present: Tensor) -> Tensor:
        """One scaled vector for each epoch, with zeros for a channel that is not `present`."""
        scaled = ops.clip(super().encode(epochs), -SPREAD_LIMIT, SPREAD_LIMIT)
        scaled = scaled * ops.cast(present, scaled.dtype)[:, None, :, None]
        if self.view == ANY_LENGTH_VIEW:
            has_scale = ops.any(epochs != 0, axis=-1, keepdims=True)
            scaled = scaled * ops.cast(has_scale, scaled.dtype)
        if len(self.scales) < scaled.shape[1]:
            scaled = ops.take(scaled, np.array([SCALES.index(s) for s in self.scales]), axis=1)
        return flatten(scaled if self.waveform else scaled[..., :BAND_VALUES])

    def encode(self, epochs: Tensor, training: bool = False) -> Tensor:
        """A channel that the night lacks arrives as zeros."""
        features = self._features(epochs, ops.any(epochs[:, 1] != 0, axis=-1))
        return ops.stack([network.encode(features, training) for network in self.networks], axis=1)

    def member_logits(self, encoded: Tensor, training: bool = False) -> Tensor:
        """(batch, epochs, members, 5), before calibration."""
        pairs = zip(self.networks, ops.unstack(encoded, axis=2), strict=True)
        return ops.stack([network.decode(states, training) for network, states in pairs], axis=2)

    def decode(self, encoded: Tensor, training: bool = False) -> Tensor:
        logits = ops.mean(self.member_logits(encoded, training), axis=2)
        return logits / ops.cast(self.temperature, logits.dtype)

    def second_pass_settings(self) -> dict[str, float]:
        return {"weight": self.second_pass, "temperature": float(self.temperature.numpy())}

    def objective(self, windows: Tensor, labels: Tensor, training: bool = True) -> Tensor:
        logits = self._logits_of_parts(windows, training)
        return ops.mean(cross_entropy(labels, logits, self.weights_of_stages(training)))

    def loss_and_logits(
        self, windows: Tensor, labels: Tensor, training: bool
    ) -> tuple[Tensor, Tensor]:
        """Keras's batches have no part for each member, so every member sees the whole batch."""
        logits = self._logits_of_parts(ops.concatenate([windows] * self.members, axis=0), training)
        logits = ops.reshape(logits, [self.members, -1, *logits.shape[1:]])
        losses = cross_entropy(labels, logits, self.weights_of_stages(training))
        return ops.mean(losses), ops.mean(logits, axis=0)

    def _logits_of_parts(self, windows: Tensor, training: bool) -> Tensor:
        length = windows.shape[1]
        present = ops.ones([ops.shape(windows)[0], len(self.channels)], "bool")
        if training and self.channel_dropout:
            essential = [role == self.essential_role for role in self.channels]
            present = ops.logical_or(
                self.drop_channels.draw(ops.shape(present)), np.array(essential)
            )
        if training and self.drop_night:
            kept = ops.logical_or(self.drop_night.draw([ops.shape(windows)[0], 1]), ~BY_NIGHT)
            windows = windows * ops.cast(kept, windows.dtype)[:, None, :, None, None]
        features = self._features(
            ops.reshape(windows, [-1, *self.epoch_shape]), ops.repeat(present, length, axis=0)
        )
        logits = [
            network.decode(
                ops.reshape(network.encode(own, training), [-1, length, _UNITS]), training
            )
            for network, own in zip(self.networks, ops.split(features, self.members), strict=True)
        ]
        return ops.concatenate(logits, axis=0)
