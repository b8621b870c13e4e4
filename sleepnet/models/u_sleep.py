import math
from itertools import product
from typing import Any

import keras
import numpy as np
from keras import ops

from sleepnet.errors import SleepnetError
from sleepnet.features.reader import LongWindows
from sleepnet.layers import runtime
from sleepnet.layers.base import Tensor, registered
from sleepnet.layers.convolution_unit import ConvolutionUnit, UpsamplingUnit
from sleepnet.layers.disturbance import Disturbance
from sleepnet.layers.multitask_softmax import cross_entropy
from sleepnet.models.stager import Stager, join_in_time
from sleepnet.stages import STAGES, role_of

_WIDTH, _COMPLEXITY = 9, 1.67
_LARGEST_LOSS = -math.log(1e-7)  # the authors clip the probabilities


def filter_counts(first: int, depth: int) -> list[int]:
    """Those of each level, and then those of the bottom."""
    counts = [first]
    for _ in range(depth):
        counts.append(int(counts[-1] * math.sqrt(2)))
    return [int(count * math.sqrt(_COMPLEXITY)) for count in counts]


@runtime.fused_on_a_cpu
def _larger_of_each_pair(values: Tensor) -> list[Tensor]:
    pairs = ops.reshape(values, [-1, values.shape[1] // 2, 2 * values.shape[2]])
    first, second = ops.split(pairs, 2, axis=2)
    return [ops.where(first >= second, first, second)]


@registered
class USleep(Stager):
    """A U-Net over the samples of a long window, whose outputs are averaged over each epoch:

    M. Perslev, S. Darkner, L. Kempfner, M. Nikolic, P. J. Jennum and C. Igel, "U-Sleep: resilient
    high-frequency sleep staging", npj Digital Medicine 4, article 72, 2021.

    It follows the authors' code, perslev/U-Time. The network reads one lead of each role. Where
    `channels` has more, each training window draws its own, and scoring adds up the probabilities
    of every combination.

    Departures: our nights are at 100 Hz, and are resampled from there to 128 Hz; a night is scored
    and validated in overlapping stretches; and a pass has no upper limit.

    Args:
        depth: the levels, each of which halves the rate.
        filters: the number from which the levels' filters are counted. 5 gives 6, 9, 11 and so on.
        stride: so many samples side by side enter as one, which shortens every level. The authors
            have 1.
        levels_up: how many levels the decoder climbs back. The authors' climbs them all, and so
            spends most of the work on details that the average over an epoch removes.
        momentum: that of the batch normalisation.
        noise_chance: that of each of the two augmentations; see `Disturbance`.
        **kwargs: those of `Stager`.
    """

    pairs_leads, view = True, "scaled-signal-at-128-hz"
    input_offsets = output_offsets = tuple(range(35))
    # 16 epochs are a whole number of the coarsest level's steps, and more than an output depends
    # on. So each stretch gives what one pass over the whole night would.
    stretch = LongWindows(epochs=192, margin=16)

    def __init__(
        self,
        depth: int = 12,
        filters: int = 5,
        stride: int = 1,
        levels_up: int | None = None,
        momentum: float = 0.99,
        noise_chance: float = 0.1,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.depth, self.filters, self.stride = depth, filters, stride
        self.levels_up, self.momentum, self.noise_chance = levels_up, momentum, noise_chance
        self._output_stride = stride * 2 ** max(0, depth - (levels_up or depth))
        if self.epoch_shape[0] % self._output_stride:
            raise SleepnetError(
                f"u-sleep: with this stride, depth and levels_up, an output covers "
                f"{self._output_stride} samples, which do not divide an epoch's "
                f"{self.epoch_shape[0]}. Change one of them."
            )
        *counts, lowest = filter_counts(filters, depth)
        self.down = [ConvolutionUnit(count, _WIDTH, momentum) for count in counts]
        self.bottom = ConvolutionUnit(lowest, _WIDTH, momentum)
        climbed = counts[::-1][:levels_up]
        self.up = [UpsamplingUnit(count, momentum) for count in climbed]
        self.joining = [ConvolutionUnit(count, _WIDTH, momentum) for count in climbed]
        self.each_sample = keras.layers.Dense(int(len(STAGES) * math.sqrt(_COMPLEXITY)), "tanh")
        self.each_epoch = keras.layers.Dense(len(STAGES), "elu")
        self.head = keras.layers.Dense(len(STAGES))
        self.disturbance, self.seeds = Disturbance(noise_chance), keras.random.SeedGenerator()

    @property
    def _leads(self) -> list[list[int]]:
        """For each role, the places of its leads among the channels."""
        roles = list(map(role_of, self.channels))
        return [[at for at, own in enumerate(roles) if own == r] for r in dict.fromkeys(roles)]

    def build(self, input_shape: Any = None) -> None:
        """By shapes, because a trial run would take a whole window through the network."""
        width = len(self._leads) * self.stride
        for unit in (*self.down, self.bottom):
            unit.build((None, None, width))
            width = unit.filters
        for up, joining in zip(self.up, self.joining, strict=True):
            up.build((None, None, width))
            joining.build((None, None, 2 * up.filters))
            width = up.filters
        for layer in (self.each_sample, self.each_epoch, self.head):
            layer.build((None, width))
            width = layer.units

    def decode(self, encoded: Tensor, training: bool = False) -> Tensor:
        signals, epochs = join_in_time(encoded)[..., 0], encoded.shape[1]
        combinations = list(product(*self._leads))
        if len(combinations) == 1 or training:
            drawn = self.drawn_leads(signals) if len(combinations) > 1 else signals
            return self._logits(self.disturbance(drawn, training=training), epochs, training)
        each = [
            ops.log_softmax(self._logits(ops.take(signals, np.array(leads), axis=2), epochs, False))
            for leads in combinations
        ]
        return ops.logsumexp(ops.stack(each), axis=0) - math.log(len(each))

    def drawn_leads(self, signals: Tensor) -> Tensor:
        """From (batch, time, channels) to (batch, time, roles), by a draw for each window."""
        chosen = []
        for places in self._leads:
            draw = keras.random.uniform([ops.shape(signals)[0], 1], seed=self.seeds) * len(places)
            lead = signals[..., places[0]]
            for number, place in enumerate(places[1:], 1):
                lead = ops.where(draw >= number, signals[..., place], lead)
            chosen.append(lead)
        return ops.stack(chosen, axis=2)

    def _logits(self, signals: Tensor, epochs: int, training: bool) -> Tensor:
        length, skips = signals.shape[1] // self.stride, []
        values = ops.reshape(signals, [-1, length, signals.shape[2] * self.stride])
        for unit in self.down:
            values = unit(values, training=training)
            if values.shape[1] % 2:
                values = ops.pad(values, [[0, 0], [1, 0], [0, 0]])
            skips.append(values)
            (values,) = _larger_of_each_pair(values, training=training)
        values = self.bottom(values, training=training)
        for up, joining, skip in zip(self.up, self.joining, reversed(skips), strict=False):
            values = up(values, training=training)
            if values.shape[1] > skip.shape[1]:
                values = values[:, 1:-1]
            values = joining(ops.concatenate([skip, values], axis=2), training=training)
        length = signals.shape[1] // self._output_stride
        values = self.each_sample(values[:, -length:])
        by_epoch = ops.reshape(values, [-1, epochs, length // epochs, values.shape[2]])
        return self.head(self.each_epoch(ops.mean(by_epoch, axis=2)))

    def loss_and_logits(
        self, windows: Tensor, labels: Tensor, training: bool
    ) -> tuple[Tensor, Tensor]:
        logits = self.decode(windows, training)
        losses = ops.minimum(cross_entropy(labels, logits), _LARGEST_LOSS)
        if (weights := self.weights_of_stages(training)) is not None:
            losses = losses * ops.take(weights, ops.maximum(labels, 0))
        return ops.mean(losses), logits
