"""Build a new network from our layers, and test it against the authors' on their own folds.

Run it as: python new_network.py [FOLDER WITH SLEEP-EDF]
Without a folder, Sleep-EDF is downloaded (2 GB).
"""

import sys

import keras

import sleepnet
from sleepnet.layers import AttentionPooling, BatchNormGRU, Filterbank, MultitaskSoftmax


def attentive_multitask(channels: int) -> keras.Model:
    """Reads one epoch's spectrogram, and gives a stage to it and to its two neighbours."""
    spectrogram = keras.Input((29, 129, channels))
    frames = BatchNormGRU(32, bidirectional=True, dropout=0.25)(Filterbank(20)(spectrogram))
    return keras.Model(spectrogram, MultitaskSoftmax(3, glorot=True)(AttentionPooling(32)(frames)))


nights = sleepnet.load_dataset("sleep-edf", data=sys.argv[1] if len(sys.argv) > 1 else None)
mine = sleepnet.crossval(nights, attentive_multitask, settings={"learning_rate": 5e-3})
theirs = sleepnet.crossval(nights, "multitask-cnn", recipe="authors")  # this trains nothing
print(sleepnet.compare(theirs, mine))
