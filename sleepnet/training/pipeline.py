"""The tf.data pipelines that bring windows of epochs from the cache to a network."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import tensorflow as tf

from sleepnet.features.reader import NightReader
from sleepnet.features.store import EpochStore
from sleepnet.training.batches import Batch, Batches, for_fit

# Waking Python for each of the filter bank's short steps would cost a fifth of their time.
_SMALL_BATCH_BYTES, _STEPS_IN_A_BLOCK = 2**17, 50
_TYPES = (tf.float32, tf.int32, tf.float32)  # of inputs, labels and weights


def batch_pipeline(
    batches: Batches, first: int, last: int, *, ragged: bool = False
) -> tf.data.Dataset:
    """The batches of steps `first` to `last`. If they are `ragged`, their sizes may differ."""
    sample = batches(first)
    if ragged or sample[0].nbytes > _SMALL_BATCH_BYTES:
        shapes = [(None if ragged else len(part), *part.shape[1:]) for part in sample]
        return _loading(tf.data.Dataset.range(first, last), lambda step: batches(int(step)), shapes)

    def block(steps: np.ndarray) -> Batch:
        inputs, labels = zip(*map(batches, steps.tolist()), strict=True)
        return np.stack(inputs), np.stack(labels)

    blocks = tf.data.Dataset.range(first, last).batch(_STEPS_IN_A_BLOCK)
    return _loading(blocks, block, [(None, *part.shape) for part in sample]).unbatch()


def window_pipeline(
    model: NightReader, store: EpochStore, anchors: np.ndarray, batch_size: int, seed: int | None
) -> tf.data.Dataset:
    """One pass over the windows for Keras's `fit`. With a `seed`, each pass has a new order."""
    read, order = partial(for_fit, model, store), tf.data.Dataset.from_tensor_slices(anchors)
    if seed is not None:
        order = order.shuffle(len(anchors), seed)
    shapes = [(None, *part.shape[1:]) for part in read(anchors[:1])]
    return _loading(order.batch(batch_size), read, shapes)


def _loading(
    keys: tf.data.Dataset,
    read: Callable[[np.ndarray], tuple[np.ndarray, ...]],
    shapes: Sequence[tuple[int | None, ...]],
) -> tf.data.Dataset:
    """The batch of each key, prepared while the network works."""

    def load(key: tf.Tensor) -> tuple[tf.Tensor, ...]:
        # Under op determinism, tf.data drops the prefetch behind any function with state.
        parts = tf.numpy_function(read, [key], _TYPES[: len(shapes)], stateful=False)
        return tuple(map(tf.ensure_shape, parts, shapes))

    options = tf.data.Options()
    options.autotune.enabled = False  # closing an iterator would wait for the tuner to wake
    loaded = keys.with_options(options).map(tf.autograph.experimental.do_not_convert(load))
    return loaded.prefetch(2)
