from typing import Any, ClassVar

import keras
import numpy as np
from keras import layers, ops

from sleepnet.features.scaling import median_and_range
from sleepnet.features.store import EpochStore
from sleepnet.layers import runtime
from sleepnet.layers.base import Tensor, registered, uniform_by_fan_in
from sleepnet.layers.batch_normalization import BatchNormalization
from sleepnet.layers.dropout import Dropout
from sleepnet.layers.multitask_softmax import cross_entropy
from sleepnet.layers.separable_convolution import SeparableConvolution
from sleepnet.layers.stage_confusion import StageConfusion, pytorch_dense
from sleepnet.layers.standardise import Standardise
from sleepnet.models.stager import Stager, chain
from sleepnet.stages import STAGES, UNSCORED

_PATHS = ((50, (15, 9, 5)), (200, (11, 7, 3)))  # widths: first convolution, separable ones
_AUXILIARY_WEIGHT = 0.5
_SCALER_EPOCHS = 60_000  # more than either of the paper's datasets has; bounds the memory


def transition_labels(labels: Any) -> Tensor:
    """Equation (1), for all but the first and last of each row. Unscored neighbours are ignored."""
    before, own, after = labels[..., :-2], labels[..., 1:-1], labels[..., 2:]
    changes = ((before != own) & (before != UNSCORED)) | ((after != own) & (after != UNSCORED))
    return ops.where(own == UNSCORED, UNSCORED, ops.cast(changes, "int32"))


@registered
class StageTransitionNet(Stager):
    """The stage-transition network, with sizes from its authors' code.

    J. Phyo, W. Ko, E. Jeon and H.-I. Suk, "Enhancing Contextual Encoding with Stage-Confusion and
    Stage-Transition Estimation for EEG-Based Sleep Staging", Proceedings of ICASSP, 2022.

    Departure: transition labels never look into another night.

    Args:
        first_filters: those of each path's first convolution.
        filters: those of its first separable convolution; a multiple of `first_filters`.
        stride: that of the first convolution.
        dropout: the rate after the LSTM.
        confusion, transition: whether it has each auxiliary task, with its module and its loss.
        shortcut: whether it adds the code's projection of the ungated features, which the paper
            leaves out.
        balance: class weights are inverse frequencies to this power, which is 1 in the paper.
        two_biases: whether the LSTM has the second bias that PyTorch trains.
        **kwargs: those of `Stager`.
    """

    tiles, view = True, "signal-to-49-hz"
    input_offsets = output_offsets = tuple(range(25))
    older_options: ClassVar = {"two_biases": False}

    def __init__(
        self,
        first_filters: int = 4,
        filters: int = 16,
        stride: int = 2,
        dropout: float = 0.5,
        confusion: bool = True,
        transition: bool = True,
        shortcut: bool = False,
        balance: float = 1.0,
        two_biases: bool = True,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.filters, self.stride, self.dropout = filters, stride, dropout
        self.confusion, self.transition, self.shortcut = confusion, transition, shortcut
        self.first_filters, self.balance, self.two_biases = first_filters, balance, two_biases
        self.scaler = Standardise(self.epoch_shape)
        self.paths = [self._scale(first, later) for first, later in _PATHS]
        size = len(_PATHS) * 7 * filters
        self.estimator = StageConfusion() if confusion else None
        self.context = layers.Bidirectional(
            self._lstm(size // 2), backward_layer=self._lstm(size // 2, go_backwards=True)
        )
        self.drop = Dropout(dropout)
        self.bypass = pytorch_dense(size, size) if shortcut else None
        self.stage_head = pytorch_dense(len(STAGES), size)
        self.transition_head = pytorch_dense(2, size) if transition else None
        self.stage_weights = self.add_weight((len(STAGES),), "ones", trainable=False)
        self.transition_weights = self.add_weight((2,), "ones", trainable=False)

    def _scale(self, first: int, later: tuple[int, ...]) -> list[list[keras.Layer]]:
        starts = _uniform(first * len(self.channels), "kernel", "bias")
        convolutions = [layers.Conv1D(self.first_filters, first, self.stride, **starts)]
        convolutions += [
            SeparableConvolution(self.filters << depth, width, before_batch_norm=True)
            for depth, width in enumerate(later)
        ]
        return [
            [convolution, BatchNormalization(momentum=0.9, epsilon=1e-5, slope=0.01)]
            for convolution in convolutions
        ]

    def _lstm(self, units: int, go_backwards: bool = False) -> keras.Layer:
        starts = _uniform(units, "kernel", "recurrent", "bias")
        return layers.LSTM(
            units,
            return_sequences=True,
            go_backwards=go_backwards,
            unit_forget_bias=False,
            use_cudnn=runtime.use_cudnn(self.compute_dtype),
            **starts,
        )

    @property
    def label_offsets(self) -> tuple[int, ...]:
        return (self.output_offsets[0] - 1, *self.output_offsets, self.output_offsets[-1] + 1)

    def encode(self, epochs: Tensor, training: bool = False) -> Tensor:
        signals, features = ops.squeeze(super().encode(epochs), axis=-1), []
        for first, *later in self.paths:
            maps = chain(first, signals, training)
            for block in later:
                maps = chain(block, maps, training)
                features.append(ops.mean(maps, axis=1))
        return ops.concatenate(features, axis=1)

    def all_logits(self, features: Tensor, training: bool = False) -> dict[str, Tensor]:
        logits, gated = {}, features
        if self.estimator is not None:
            gated, logits["epoch"] = self.estimator(features)
        if self.two_biases:  # the kernel's row for a constant input is a bias like the other
            gated = ops.concatenate([gated, ops.ones_like(gated[..., :1])], axis=-1)
        states = self.drop(self.context(gated), training=training)
        if self.transition_head is not None:
            logits["transition"] = self.transition_head(states)
        if self.bypass is not None:
            states = self.drop(states + self.bypass(features), training=training)
        return logits | {"stage": self.stage_head(states)}

    def decode(self, encoded: Tensor, training: bool = False) -> Tensor:
        return self.all_logits(encoded, training)["stage"]

    def loss_and_logits(
        self, windows: Tensor, labels: Tensor, training: bool
    ) -> tuple[Tensor, Tensor]:
        logits = self.all_logits(self.encode_windows(windows, training), training)
        stages, given = labels[:, 1:-1], self.weights_of_stages(training)
        weights = self.stage_weights if given is None else given
        loss = cross_entropy(stages, logits["stage"], weights)
        if self.confusion:
            loss = loss + _AUXILIARY_WEIGHT * cross_entropy(stages, logits["epoch"], weights)
        if self.transition:
            loss = loss + _AUXILIARY_WEIGHT * cross_entropy(
                transition_labels(labels), logits["transition"], self.transition_weights
            )
        return ops.mean(loss), logits["stage"]

    def fit_statistics(self, training: EpochStore, rows: np.ndarray | None = None) -> None:
        assert self.scaler is not None
        rows = np.arange(len(training)) if rows is None else rows
        sound = training.sound(rows)
        if len(sound):
            sample = training.take(sound[:: len(sound) * len(self.channels) // _SCALER_EPOCHS + 1])
            self.scaler.set_scale(*median_and_range(sample))
        around = training.labels(rows, (-1, 0, 1))
        for weights, labels in (
            (self.stage_weights, training.stages[rows]),
            (self.transition_weights, ops.convert_to_numpy(transition_labels(around))),
        ):
            weights.assign(_inverse_frequencies(labels, weights.shape[0], self.balance))


def _uniform(fan_in: int, *kinds: str) -> dict[str, keras.Initializer]:
    return {f"{kind}_initializer": uniform_by_fan_in(fan_in) for kind in kinds}


def _inverse_frequencies(labels: np.ndarray, classes: int, power: float) -> np.ndarray:
    """Scaled to sum to the number of classes. An absent class gets 0."""
    counts = np.bincount(labels[labels != UNSCORED], minlength=classes)
    inverse = np.where(counts > 0, np.maximum(counts, 1.0) ** -power, 0.0)
    return classes * inverse / inverse.sum()
