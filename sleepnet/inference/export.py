"""Write a Keras network as an ONNX file, and prove that the file gives the same probabilities."""

import logging
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import keras
import numpy as np
import onnx

from sleepnet import backends
from sleepnet.backends.process import native_stderr_held
from sleepnet.errors import SleepnetError, silenced
from sleepnet.files import atomic
from sleepnet.inference.exported import ExportedModel, settings_of
from sleepnet.inference.onnx_file import OPSET, write_onnx
from sleepnet.inference.scorer import Scorer
from sleepnet.inference.scorers import scorer_of
from sleepnet.layers import runtime
from sleepnet.models import Stager, files
from sleepnet.workers import in_new_process

TOLERANCE = 1e-3


def export_scorer(scorer: Scorer, path: Path) -> None:
    model = scorer.network
    if scorer.needs_tensorflow_to_export and not runtime.on_tensorflow():
        return _export_elsewhere(model, path)
    with atomic(path) as temporary:
        try:
            write_onnx(scorer.onnx_graph(), settings_of(model), temporary)
            _verify(scorer, scorer_of(ExportedModel(temporary)))
        except Exception as error:  # a user's own layers can raise anything
            if isinstance(error.__cause__, OSError):
                raise
            cause = " ".join(str(error).replace(f"{temporary}: ", "").split())[:300]
            raise SleepnetError(
                f"{model.about.name or 'This model'} cannot be exported to ONNX: {cause} "
                "Its .keras file still works with `sleepnet score`."
            ) from error


def _export_elsewhere(model: Stager, path: Path) -> None:
    """tf2onnx converts TensorFlow's graphs alone, and Keras runs on another backend here."""
    backends.require(backends.TENSORFLOW, "Export to ONNX", "The .keras file scores without it.")
    with tempfile.TemporaryDirectory() as folder:
        files.save(model, stored := Path(folder, "model.keras"))
        in_new_process({backends.VARIABLE: backends.TENSORFLOW}, _export_file, stored, path)


def _export_file(stored: Path, path: Path) -> None:
    scorer_of(files.load(stored)).export(path)


def converted(model: Stager) -> onnx.ModelProto:
    import tensorflow as tf
    import tf2onnx

    def run(epochs: Any, windows: Any) -> dict[str, Any]:
        logits = model.decode(tf.gather(model.encode(model.project(epochs)), windows))
        return {"log_probabilities": tf.nn.log_softmax(tf.cast(logits, tf.float32))}

    signature = [
        tf.TensorSpec((None, *model.epoch_shape), tf.float32, "epochs"),
        tf.TensorSpec((None, len(model.scoring_offsets[0])), tf.int64, "windows"),
    ]
    with (
        _without_loops(model),
        silenced(logging.getLogger("tf2onnx")),
        native_stderr_held(),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")
        traced = tf.function(run, autograph=False)
        graph, _ = tf2onnx.convert.from_function(traced, signature, opset=OPSET)
    if unknown := {n.op_type for n in graph.graph.node if not onnx.defs.has(n.op_type, n.domain)}:
        raise ValueError(f"ONNX has no form of {', '.join(sorted(unknown))}.")
    return graph


@contextmanager
def _without_loops(model: Stager) -> Iterator[None]:
    """Trace each step of a recurrent layer by itself, because converted loops do not load."""
    looping = [layer for layer in model._flatten_layers() if isinstance(layer, keras.layers.RNN)]
    before = [layer.unroll for layer in looping]
    try:
        for layer in looping:
            layer.unroll = True
        with runtime.plain_path(), runtime.unrolled():
            yield
    finally:
        for layer, unroll in zip(looping, before, strict=True):
            layer.unroll = unroll


def _verify(scorer: Scorer, exported: Scorer) -> None:
    shape = len(scorer.network.input_offsets) + 2, *scorer.network.epoch_shape
    values = np.random.default_rng(0).standard_normal(shape, np.float32)
    with runtime.plain_path():
        ours, theirs = scorer.on_epochs(values), exported.on_epochs(values)
    if not (gap := np.abs(ours - theirs).max()) < TOLERANCE:
        raise ValueError(f"its probabilities would change by {gap:.2g}.")
