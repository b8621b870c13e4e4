"""The papers' Keras layers, for your own models. They run on TensorFlow, JAX and PyTorch."""

from sleepnet.backends import start_keras

start_keras()

from sleepnet.layers.attention import AttentionPooling  # noqa: E402
from sleepnet.layers.batch_norm_gru import BatchNormGRU  # noqa: E402
from sleepnet.layers.filterbank import Filterbank  # noqa: E402
from sleepnet.layers.multitask_softmax import MultitaskSoftmax  # noqa: E402
from sleepnet.layers.one_max import OneMaxConvolution  # noqa: E402
from sleepnet.layers.stage_confusion import StageConfusion  # noqa: E402

__all__ = [
    "AttentionPooling",
    "BatchNormGRU",
    "Filterbank",
    "MultitaskSoftmax",
    "OneMaxConvolution",
    "StageConfusion",
]
