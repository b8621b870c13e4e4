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
from sleepnet.features.store import EpochStore
from sleepnet.files import atomic
from sleepnet.inference.exported import ExportedModel, settings_of
from sleepnet.inference.onnx_file import OPSET, write_onnx
from sleepnet.inference.predictor import Predictor
from sleepnet.inference.robust_graph import robust_graph
from sleepnet.inference.staggered import staggered_probabilities
from sleepnet.layers import runtime
from sleepnet.models import BestStager, RobustSleepNet, Stager, files
from sleepnet.workers import in_new_process

TOLERANCE = 1e-3


def export_network(model: Stager, path: Path) -> None:
    is_robust = isinstance(model, RobustSleepNet)
    if not (is_robust or runtime.on_tensorflow()):
        return _export_elsewhere(model, path)
    settings = settings_of(model)
    if isinstance(model, BestStager):
        settings["second_pass"] = model.second_pass_settings()
    with atomic(path) as temporary:
        try:
            graph = robust_graph(model.member_weights()) if is_robust else _converted(model)
            write_onnx(graph, settings, temporary)
            _verify(model, ExportedModel(temporary))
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
    export_network(files.load(stored), path)


def _converted(model: Stager) -> onnx.ModelProto:
    import tensorflow as tf
    import tf2onnx

    def run(epochs: Any, windows: Any) -> dict[str, Any]:
        logits = model.decode(tf.gather(model.encode(model.project(epochs)), windows))
        return {"log_probabilities": tf.nn.log_softmax(tf.cast(logits, tf.float32))}

    signature = [
        tf.TensorSpec((None, *model.epoch_shape), tf.float32, "epochs"),
        tf.TensorSpec((None, len(model.input_offsets)), tf.int64, "windows"),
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


def _verify(model: Stager, exported: ExportedModel) -> None:
    count = len(model.input_offsets) + 2
    values = np.random.default_rng(0).standard_normal((count, *model.epoch_shape), np.float32)
    none = np.zeros(count, np.int8)
    store = EpochStore.of_array(values, none, none, none[:, None] > 0)

    def probabilities(network: Any) -> np.ndarray:
        predictor = Predictor(network)
        if isinstance(model, RobustSleepNet):
            return staggered_probabilities(
                predictor.runner.run_members, model.network_count, values
            )
        return predictor.probabilities(store.projected(network.project))

    with runtime.plain_path():
        ours, theirs = probabilities(model), probabilities(exported)
    if not (gap := np.abs(ours - theirs).max()) < TOLERANCE:
        raise ValueError(f"its probabilities would change by {gap:.2g}.")
