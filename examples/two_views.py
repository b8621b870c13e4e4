"""Pretrain a network without labels inside each fold, and test whether that helps.

The network reads an epoch twice, as a signal and as a spectrogram. The pretraining teaches it to
tell which spectrogram belongs to which signal.

Run it as: python two_views.py COHORT.csv [PASSES] [FOLDS]
"""

import sys
from typing import Any

import keras
import numpy as np
from keras import layers, ops

import sleepnet
from sleepnet import SleepDataset
from sleepnet.models import Stager

PASSES = int(sys.argv[2]) if len(sys.argv) > 2 else 4
FOLDS = int(sys.argv[3]) if len(sys.argv) > 3 else 5


def two_views(channels: int) -> keras.Model:
    signal = waves = keras.Input((3000, channels))
    for filters, width, stride in ((16, 50, 12), (32, 8, 4), (32, 8, 2)):
        waves = layers.Conv1D(filters, width, stride, activation="relu")(waves)
    of_signal = layers.Dense(32, name="of_signal")(ops.mean(waves, axis=1))

    image = layers.STFTSpectrogram("log", 200, 100, 256, trainable=False)(signal)
    frames = layers.Dense(32, activation="relu")(layers.BatchNormalization(momentum=0.9)(image))
    of_image = layers.Dense(32, name="of_image")(ops.mean(frames, axis=1))

    both = layers.Dropout(0.2)(ops.relu(ops.concatenate([of_signal, of_image], axis=-1)))
    return keras.Model(signal, layers.Dense(5)(both))


def matching_loss(positions: Any, views: Any) -> Any:
    """Each signal must find its own spectrogram among those of the batch."""
    first, second = ops.unstack(ops.normalize(views), axis=1)
    similarities = ops.matmul(first, ops.transpose(second)) / 0.1
    return ops.sparse_categorical_crossentropy(positions, similarities, from_logits=True)


def supervised(model: Stager, train: SleepDataset, validation: SleepDataset | None) -> None:
    """`model.inner` is a fresh `two_views`. Neither part of the nights has a test subject."""
    assert validation, "The cohort has too few subjects to hold some out."
    model.compile(keras.optimizers.Adam(2e-3))
    keep_best = keras.callbacks.EarlyStopping(patience=PASSES, restore_best_weights=True)
    model.fit(
        train.windows(model, 64, shuffle=True),
        validation_data=validation.windows(model, 256),
        epochs=PASSES,
        callbacks=[keep_best],
        verbose=0,
    )


def pretrained(model: Stager, train: SleepDataset, validation: SleepDataset | None) -> None:
    views = [model.inner.get_layer(name).output for name in ("of_signal", "of_image")]
    encoder = keras.Model(model.inner.input, ops.stack(views, axis=1))
    encoder.compile(keras.optimizers.Adam(2e-3), matching_loss)
    for seed in range(PASSES):
        for windows, *_ in train.windows(model, 128, shuffle=True, seed=seed):  # no stage is used
            encoder.train_on_batch(model.inputs_of(windows), np.arange(len(windows)))
    supervised(model, train, validation)


nights = sleepnet.load_dataset(sys.argv[1], channels=["eeg"], folds=FOLDS)
plain = sleepnet.crossval(nights, two_views, fit=supervised, name="From scratch")
tuned = sleepnet.crossval(nights, two_views, fit=pretrained, name="Pretrained")
print(sleepnet.table([tuned], baseline=plain))
