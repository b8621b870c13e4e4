"""The networks, as subclassed Keras models. Importing the package registers them all."""

import sleepnet.layers  # noqa: F401  (starts TensorFlow quietly, so it comes first)
from sleepnet.models import (  # noqa: F401
    attention_rnn,
    best,
    chambon,
    custom,
    deep_cnn,
    deepsleepnet,
    filterbank_dnn,
    one_max_cnn,
    seqsleepnet,
    stage_transition,
    tsinalis,
)
