"""TensorFlow's tuned forms."""

from sleepnet.layers.fast.on_tensorflow import (
    batch_normalization,
    cells,
    compiling,
    convolution_unit,
    convolutions,
    dropout,
    recurrence,
)
