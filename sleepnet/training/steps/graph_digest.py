"""A TensorFlow graph as a checksum, without the names that differ each time it is traced."""

import hashlib
from collections.abc import Sequence
from typing import Any

import tensorflow as tf

_CALLS_PYTHON = {"PyFunc", "PyFuncStateless", "EagerPyFunc"}
_NAMES = ("shared_name", "debug_name", "message")


def graph_digest(function: Any) -> str | None:
    """Of a concrete function and the constants that it captures. None if those do not tell all."""
    graph = function.graph.as_graph_def()
    library = {inner.signature.name: inner for inner in graph.library.function}
    nodes = [*graph.node, *(node for inner in library.values() for node in inner.node_def)]
    handles = {id(variable.handle) for variable in function.variables}
    captured = [tensor for tensor in function.captured_inputs if id(tensor) not in handles]
    if any(node.op in _CALLS_PYTHON for node in nodes) or any(
        value.dtype in (tf.resource, tf.variant) for value in captured
    ):
        return None
    digest = hashlib.sha256()

    def add(nodes: Sequence[Any], arguments: Sequence[str], results: Sequence[str]) -> None:
        places = {name: n for n, name in enumerate([*arguments, *(node.name for node in nodes)])}

        def sources(names: Sequence[str]) -> list[tuple[int, str]]:
            parts = (name.partition(":") for name in names if not name.startswith("^"))
            return [(places[name], output) for name, _, output in parts]

        for node in nodes:
            digest.update(repr((node.op, sources(node.input))).encode())
            for key, value in sorted(node.attr.items()):
                if called := [f.name for f in (value.func, *value.list.func) if f.name]:
                    for inner in map(library.__getitem__, called):
                        given = [argument.name for argument in inner.signature.input_arg]
                        returned = [inner.ret[out.name] for out in inner.signature.output_arg]
                        add(inner.node_def, given, returned)
                elif not (key.startswith("_") or key in _NAMES or value.tensor.string_val):
                    digest.update(key.encode() + value.SerializeToString(deterministic=True))
        digest.update(repr(sources(results)).encode())

    add(graph.node, (), [output.name for output in function.outputs])
    for value in captured:
        digest.update(value.numpy().tobytes())
    return digest.hexdigest()
