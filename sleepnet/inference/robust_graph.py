"""Write RobustSleepNet as an ONNX graph straight from its weights, with no TensorFlow."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from sleepnet.features.robust_view import (
    CHANNEL_ATTENTIONS,
    SEQUENCE_LAYERS,
    SHAPE,
    SMALLEST_DEVIATION,
    WINDOW_EPOCHS,
    Weights,
)
from sleepnet.inference.onnx_file import OPSET
from sleepnet.stages import STAGES

_IR_VERSION = 8
_FRAMES, _BINS = SHAPE


class _Graph:
    def __init__(self) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[onnx.TensorProto] = []
        self._numbers = itertools.count()

    def __call__(self, operation: str, *inputs: Any, **attributes: Any) -> str:
        """Add a node, and name its output. An input that is not a name becomes a constant."""
        names = [given if isinstance(given, str) else self._constant(given) for given in inputs]
        output = f"value{next(self._numbers)}"
        self.nodes.append(helper.make_node(operation, names, [output], **attributes))
        return output

    def branch(self, build: Callable[[], str]) -> onnx.GraphProto:
        """The nodes that `build` adds, as one side of an If."""
        outer, self.nodes = self.nodes, []
        output = helper.make_tensor_value_info(build(), TensorProto.FLOAT, None)
        inner, self.nodes = self.nodes, outer
        return helper.make_graph(inner, output.name, [], [output])

    def _constant(self, given: Any) -> str:
        array = np.asarray(given)
        array = array.astype(np.float32 if array.dtype.kind == "f" else np.int64)
        self.constants.append(numpy_helper.from_array(array, f"constant{len(self.constants)}"))
        return self.constants[-1].name


def robust_graph(members: Sequence[Weights]) -> onnx.ModelProto:
    """Each member reads its own row of `windows`, whose entries are rows of `epochs`."""
    add = _Graph()
    outputs = [
        add("Unsqueeze", _member(add, weights, add("Gather", "windows", index, axis=0)), [0])
        for index, weights in enumerate(members)
    ]
    add.nodes.append(helper.make_node("Concat", outputs, ["log_probabilities"], axis=0))
    windows: list[Any] = [len(members), "windows", WINDOW_EPOCHS]
    describe = helper.make_tensor_value_info
    graph = helper.make_graph(
        add.nodes,
        "RobustSleepNet",
        [
            describe("epochs", TensorProto.FLOAT, ["epochs", _FRAMES, "channels", _BINS]),
            describe("windows", TensorProto.INT64, windows),
        ],
        [describe("log_probabilities", TensorProto.FLOAT, [*windows, len(STAGES)])],
        add.constants,
    )
    opsets = [helper.make_opsetid("", OPSET)]
    return helper.make_model(graph, opset_imports=opsets, ir_version=_IR_VERSION)


def _member(add: _Graph, weights: Weights, windows: str) -> str:
    def dense(name: str, values: str) -> str:
        product = add("MatMul", values, weights[f"{name}/kernel"])
        return add("Add", product, weights[f"{name}/bias"])

    def attention(name: str, values: str, axis: int) -> str:
        scores = add(
            "MatMul", add("Tanh", dense(name, values)), weights[f"{name}/context"][:, None]
        )
        shares = add("Softmax", scores, axis=axis)
        if axis == 0:
            return add("ReduceSum", add("Mul", values, shares), [0], keepdims=0)
        weighted = add("MatMul", add("Transpose", shares, perm=[0, 1, 2, 4, 3]), values)
        return add("Squeeze", weighted, [axis])  # a sum along an inner axis is slower

    def gru(name: str, values: str, copies: int = 1) -> str:
        """(time, batch, features) to (time, batch, 2 × units), for `copies` of the input."""
        kernel, recurrent, bias = (
            np.stack([weights[f"{name}/{way}/{kind}"] for way in ("forward", "backward")])
            for kind in ("kernel", "recurrent_kernel", "bias")
        )
        kernel = np.sum(np.split(kernel, copies, axis=1), axis=0)
        learned = kernel.swapaxes(1, 2), recurrent.swapaxes(1, 2), bias.reshape(2, -1)
        form = {"hidden_size": recurrent.shape[1], "linear_before_reset": 1}
        states = add("GRU", values, *learned, direction="bidirectional", **form)
        return add("Reshape", add("Transpose", states, perm=[0, 2, 1, 3]), [0, 0, -1])

    # The axes are frame, epoch of the window, window, channel and bin.
    by_frame = add("Transpose", "epochs", perm=[1, 0, 2, 3])
    images = add("Gather", by_frame, add("Transpose", windows), axis=1)
    # Taking off one frame first makes a flat channel exactly zero.
    images = add("Sub", images, add("Slice", images, [0, 0], [1, 1], [0, 1]))
    centred = add("Sub", images, add("ReduceMean", images, axes=[0, 1]))
    variance = add("ReduceMean", add("Mul", centred, centred), axes=[0, 1])
    count = _FRAMES * WINDOW_EPOCHS
    deviation = add("Sqrt", add("Mul", variance, count / (count - 1)))
    filtered = dense("filters", add("Div", centred, add("Max", deviation, SMALLEST_DEVIATION)))

    def several_leads() -> str:
        mixed = [attention(f"channels{head}", filtered, 3) for head in range(CHANNEL_ATTENTIONS)]
        size = _size(weights, "frames/forward")
        return gru("frames", add("Reshape", add("Concat", *mixed, axis=3), [0, -1, size]))

    def one_lead() -> str:  # each attention would only copy it, and this takes half the time
        size = _size(weights, "channels0")
        return gru("frames", add("Reshape", filtered, [0, -1, size]), CHANNEL_ATTENTIONS)

    has_one = add("Equal", add("Gather", add("Shape", "epochs"), 2), 1)
    states = add(
        "If", has_one, then_branch=add.branch(one_lead), else_branch=add.branch(several_leads)
    )
    states = attention("pooling", dense("reduction", states), 0)
    states = add("Reshape", states, [WINDOW_EPOCHS, -1, _size(weights, "residual0")])
    for level in range(SEQUENCE_LAYERS):
        both = add("Add", gru(f"epochs{level}", states), dense(f"residual{level}", states))
        states = add("Mul", both, 0.5)
    return add("Transpose", add("LogSoftmax", dense("classifier", states)), perm=[1, 0, 2])


def _size(weights: Weights, layer: str) -> int:
    return len(weights[f"{layer}/kernel"])
