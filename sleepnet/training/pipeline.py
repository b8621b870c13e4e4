"""The tf.data pipelines that bring windows of epochs from the cache to a network."""

import gc
from collections.abc import Callable, Sequence

import numpy as np
import tensorflow as tf

from sleepnet.datasets.dataset import NightSource
from sleepnet.features.store import EpochStore
from sleepnet.features.windows import all_anchors, tiled_anchors
from sleepnet.models.stager import Stager
from sleepnet.stages import UNSCORED

# Waking Python for each of the filter bank's short steps would cost a fifth of their time.
_SMALL_BATCH_BYTES, _STEPS_IN_A_BLOCK = 2**17, 50
_EPOCHS_WORTH_COLLECTING = 5000  # a collection takes half a second

Batch = tuple[np.ndarray, np.ndarray]
Batches = Callable[[int], Batch]


def scored_anchors(model: Stager, store: EpochStore, *, tiled: bool) -> np.ndarray:
    """The windows in which the model has at least one scored epoch to learn from."""
    length = len(model.output_offsets) if model.is_sequence else 1
    anchors = (
        tiled_anchors(store, length, cover_start=False) if tiled else all_anchors(store, length)
    )
    return anchors[(store.labels(anchors, model.output_offsets) != UNSCORED).any(axis=1)]


def read_windows(
    model: Stager, store: EpochStore, anchors: np.ndarray, label_offsets: Sequence[int]
) -> Batch:
    windows = store.take(store.window(anchors, model.input_offsets))
    return windows, store.labels(anchors, label_offsets)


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
    model: Stager, store: EpochStore, anchors: np.ndarray, batch_size: int, seed: int | None
) -> tf.data.Dataset:
    """One pass over the windows for Keras's `fit`: inputs, stages, and weights that mask unscored
    epochs. With a `seed`, each pass has a new order."""

    def read(chosen: np.ndarray) -> Batch:
        return read_windows(model, store, chosen, model.output_offsets)

    def masked(windows: tf.Tensor, labels: tf.Tensor) -> tuple[tf.Tensor, ...]:
        return windows, tf.maximum(labels, 0), tf.cast(labels != UNSCORED, tf.float32)

    order = tf.data.Dataset.from_tensor_slices(anchors)
    if seed is not None:
        order = order.shuffle(len(anchors), seed)
    shapes = [(None, *part.shape[1:]) for part in read(anchors[:1])]
    batches = _loading(order.batch(batch_size), read, shapes)
    return batches.map(tf.autograph.experimental.do_not_convert(masked))


def release_data(nights: Sequence[NightSource]) -> None:
    """A finished pipeline holds its epochs in a reference cycle, which only a collection frees."""
    if sum(night.epochs for night in nights) > _EPOCHS_WORTH_COLLECTING:
        gc.collect()


def _loading(
    keys: tf.data.Dataset,
    read: Callable[[np.ndarray], Batch],
    shapes: Sequence[tuple[int | None, ...]],
) -> tf.data.Dataset:
    """The batch of each key, prepared while the network works."""

    def load(key: tf.Tensor) -> tuple[tf.Tensor, ...]:
        # Under op determinism, tf.data drops the prefetch behind any function with state.
        parts = tf.numpy_function(read, [key], [tf.float32, tf.int32], stateful=False)
        return tuple(map(tf.ensure_shape, parts, shapes))

    options = tf.data.Options()
    options.autotune.enabled = False  # closing an iterator would wait for the tuner to wake
    loaded = keys.with_options(options).map(tf.autograph.experimental.do_not_convert(load))
    return loaded.prefetch(2)
