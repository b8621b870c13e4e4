"""A whole paper in miniature: a transformer with its own loss, at two widths and three seeds,
against a baseline, in one LaTeX table.

Run it as: python paper_in_miniature.py COHORT.csv [FOLDS]
A second run trains nothing, and a changed model trains only what has changed.
"""

import sys

import keras
from keras import layers

import sleepnet
from sleepnet.layers import AttentionPooling, Filterbank


def transformer(channels: int, width: int) -> keras.Model:
    """Attends over the 29 frames of one epoch, and learns with the focal loss."""
    spectrogram = keras.Input((29, 129, channels))
    frames = layers.Dense(width)(Filterbank(16)(spectrogram))
    attended = layers.MultiHeadAttention(num_heads=2, key_dim=width // 2)(frames, frames)
    frames = layers.LayerNormalization()(frames + attended)
    frames = frames + layers.Dense(width, activation="relu")(frames)
    stages = layers.Dense(5, activation="softmax")(AttentionPooling(width)(frames))
    model = keras.Model(spectrogram, stages)
    model.compile(optimizer=None, loss=keras.losses.CategoricalFocalCrossentropy(alpha=1.0))
    return model


nights = sleepnet.load_dataset(sys.argv[1], folds=int(sys.argv[2]) if len(sys.argv) > 2 else None)
baseline = sleepnet.crossval(nights, "logistic-regression", name="Band powers")
widths = [
    sleepnet.crossval(nights, transformer, args={"width": width}, seeds=[0, 1, 2])
    for width in (16, 32)
]
print(sleepnet.table(widths, baseline=baseline, out="table.tex"))
