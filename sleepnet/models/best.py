from collections.abc import Sequence
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from keras import layers

from sleepnet.features.bands import BANDS
from sleepnet.features.store import EpochStore
from sleepnet.layers.base import registered
from sleepnet.layers.dropout import Dropout
from sleepnet.layers.multitask_softmax import cross_entropy
from sleepnet.layers.standardise import Standardise
from sleepnet.models.stager import Stager, chain
from sleepnet.stages import STAGES

_DECIBELS_PER_UNIT = 6.5  # one spread for all bands, so that a band of mere noise stays small
_LIMIT = 4.0  # in those units; a flat or wild frame must not swamp its neighbours
_UNITS, _FRAME_UNITS, _DROPOUT = 64, 32, 0.2


def _normalised(layer: keras.Layer) -> list[keras.Layer]:
    return [layer, layers.BatchNormalization(momentum=0.9), layers.ReLU()]


class Member(keras.Layer):
    """One network of the ensemble: an epoch encoder, then dilated convolutions over epochs."""

    def __init__(self, summary: bool, dilations: Sequence[int], frames: bool = True) -> None:
        super().__init__()
        self.frames = _normalised(layers.Dense(_FRAME_UNITS, use_bias=False))
        self.frames += _normalised(layers.Conv1D(_FRAME_UNITS, 3, 2, use_bias=False))
        self.rich = summary == 2
        self.frames = self.frames if frames else []
        self.summary = _normalised(layers.Dense(_UNITS, use_bias=False)) if summary else []
        self.embed = [Dropout(_DROPOUT), layers.Dense(_UNITS, activation="relu")]
        self.blocks = [
            [
                layers.LayerNormalization(),
                Dropout(_DROPOUT),
                layers.Conv1D(_UNITS, 3, dilation_rate=dilation, padding="same", activation="relu"),
            ]
            for dilation in dilations
        ]
        self.head = [Dropout(_DROPOUT), layers.Dense(len(STAGES))]
        self.built = True

    def encode(self, bands: tf.Tensor, training: bool) -> tf.Tensor:
        features = []
        if self.frames:
            maps = chain(self.frames, bands, training)
            # Scorers go by what fills most of an epoch, so its first half is kept apart too.
            first_half = maps[:, : maps.shape[1] // 2]
            features = [
                tf.reduce_mean(maps, 1),
                tf.reduce_max(maps, 1),
                tf.reduce_mean(first_half, 1),
            ]
        if self.summary:
            spectrum = tf.concat([tf.reduce_mean(bands, 1), tf.reduce_max(bands, 1)], axis=1)
            if self.rich:
                m = tf.reduce_mean(bands, 1)
                spectrum = tf.concat(
                    [
                        spectrum,
                        tf.math.reduce_std(bands, 1) * 2 - 1,
                        tf.reduce_mean(bands[:, :14], 1) - m,
                        tf.math.log(tf.reduce_mean(tf.exp(1.5 * bands), 1)) / 1.5,
                    ],
                    1,
                )
            features.append(chain(self.summary, spectrum, training))
        return chain(self.embed, tf.concat(features, axis=1), training)

    def decode(self, states: tf.Tensor, training: bool) -> tf.Tensor:
        for block in self.blocks:
            states += chain(block, states, training)
        return chain(self.head, states, training)


@registered
class BestStager(Stager):
    """The project's own stager: a calibrated ensemble of small networks on band powers.

    Each member trains on its own share of a batch. `scales`, `summary`, `dilations` and
    `channel_dropout` are there for the ablation in `benchmarks/best.py`.
    """

    fills_in_channels = True

    def __init__(
        self,
        members: int = 4,
        scales: Sequence[str] = ("relative", "absolute"),
        summary: bool = True,
        dilations: Sequence[int] = (1, 2, 4, 8),
        channel_dropout: float = 0.125,
        frames: bool = True,
        mixup: float = 0.0,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.members, self.scales, self.summary = members, tuple(scales), summary
        self.dilations, self.channel_dropout = tuple(dilations), channel_dropout
        self.frames, self.mixup = frames, mixup
        self.centre = Standardise(self.epoch_shape[1:])
        self.networks = [Member(summary, dilations, frames) for _ in range(members)]
        self.drop_channels = Dropout(channel_dropout)
        self.seeds = keras.random.SeedGenerator()
        self.temperature = self.add_weight((), "ones", trainable=False, name="temperature")

    def fit_statistics(self, training: EpochStore) -> None:
        sound = np.flatnonzero(~training.flagged.any(axis=1))
        sample = training.take(sound[:: len(sound) // 2000 + 1] if len(sound) else np.arange(1))
        self.centre.set_scale(sample.mean(axis=(0, 1)), np.array(_DECIBELS_PER_UNIT))

    def _bands(self, epochs: tf.Tensor, present: tf.Tensor | None = None) -> tf.Tensor:
        """Scaled, with channels side by side. An absent channel, all zeros, stays at zero."""
        if present is None:
            present = tf.reduce_any(epochs[:, 0] != 0, axis=-1)
        scaled = tf.clip_by_value(self.centre(epochs), -_LIMIT, _LIMIT)
        scaled *= tf.cast(present, scaled.dtype)[:, None, :, None]
        if len(self.scales) == 1:
            scaled = scaled[..., :BANDS] if "relative" in self.scales else scaled[..., BANDS:]
        return tf.reshape(scaled, [-1, scaled.shape[1], scaled.shape[2] * scaled.shape[3]])

    def encode(self, epochs: tf.Tensor, training: bool = False) -> tf.Tensor:
        bands = self._bands(epochs)
        return tf.stack([network.encode(bands, training) for network in self.networks], axis=1)

    def member_logits(self, encoded: tf.Tensor, training: bool = False) -> tf.Tensor:
        """(batch, epochs, members, 5), before calibration."""
        pairs = zip(self.networks, tf.unstack(encoded, axis=2), strict=True)
        return tf.stack([network.decode(states, training) for network, states in pairs], axis=2)

    def decode(self, encoded: tf.Tensor, training: bool = False) -> tf.Tensor:
        logits = tf.reduce_mean(self.member_logits(encoded, training), axis=2)
        return logits / tf.cast(self.temperature, logits.dtype)

    def objective(self, windows: tf.Tensor, labels: tf.Tensor, training: bool = True) -> tf.Tensor:
        length, losses = windows.shape[1], []
        for network, own, stages in zip(
            self.networks,
            tf.split(windows, self.members),
            tf.split(labels, self.members),
            strict=True,
        ):
            present = tf.ones([tf.shape(own)[0], len(self.channels)], tf.bool)
            kept = self.drop_channels.draw(tf.shape(present)) if training else None
            if kept is not None:
                present = kept | [role == self.essential_role for role in self.channels]
            share = 1.0
            if self.mixup:
                share = (
                    1
                    - self.mixup * keras.random.uniform((tf.shape(own)[0], 1), seed=self.seeds) ** 2
                )
                own += (1 - share[..., None, None, None]) * (tf.roll(own, 1, 0) - own)
            bands = self._bands(
                tf.reshape(own, [-1, *own.shape[2:]]), tf.repeat(present, length, 0)
            )
            states = tf.reshape(network.encode(bands, training), [-1, length, _UNITS])
            logits = network.decode(states, training)
            losses.append(
                tf.reduce_mean(
                    share * cross_entropy(stages, logits)
                    + (1 - share) * cross_entropy(tf.roll(stages, 1, 0), logits)
                )
            )
        return tf.add_n(losses) / self.members
