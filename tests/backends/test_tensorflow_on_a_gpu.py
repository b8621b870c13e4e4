"""What TensorFlow would send to a GPU. Its kernels for one are registered on any machine."""

import pytest

from sleepnet.training.steps import steps_for
from tests.backends.gpu_branches import (
    both_precisions,
    every_network,
    network_and_batch,
    pretend_a_gpu,
)

tf = pytest.importorskip("tensorflow")
pytestmark = pytest.mark.skipif(not tf.test.is_built_with_cuda(), reason="a build without CUDA")


def nodes_outside_xla(nodes, library):
    for node in nodes:
        yield node
        for value in node.attr.values():
            for called in (f.name for f in (value.func, *value.list.func) if f.name):
                if not (node.attr.get("_XlaMustCompile") and node.attr["_XlaMustCompile"].b):
                    yield from nodes_outside_xla(library[called].node_def, library)


def has_gpu_kernel(node):
    from tensorflow.python.framework import kernels, op_def_registry

    values = {own.name: own.default_value for own in op_def_registry.get(node.op).attr}
    values |= dict(node.attr)

    def allows(constraint):
        value = values[constraint.name]
        types = set(value.list.type or [value.type]) - {0}
        return types <= set(constraint.allowed_values.list.type)

    return any(
        kernel.device_type in ("GPU", "DEFAULT") and all(map(allows, kernel.constraint))
        for kernel in kernels.get_registered_kernels_for_op(node.op).kernel
    )


def without_gpu_kernel(function, *arguments):
    graph = tf.function(function, autograph=False).get_concrete_function(*arguments).graph
    library = {own.signature.name: own for own in graph.as_graph_def().library.function}
    nodes = nodes_outside_xla(graph.as_graph_def().node, library)
    kinds = {(n.op, str([v for v in n.attr.values() if v.type])): n for n in nodes}
    return {node.op for node in kinds.values() if not has_gpu_kernel(node)}


def test_an_operation_for_the_cpu_alone_is_found():
    assert without_gpu_kernel(tf.linalg.cholesky, tf.ones((2, 2))) == set()
    assert without_gpu_kernel(tf.linalg.cholesky, tf.ones((2, 2), tf.half)) == {"Cholesky"}
    assert without_gpu_kernel(tf.linalg.sqrtm, tf.ones((2, 2))) == {"MatrixSquareRoot"}


@every_network
@both_precisions
def test_each_operation_of_a_step_has_a_gpu_kernel(monkeypatch, key, mixed):
    pretend_a_gpu(monkeypatch, keras_too=False)
    model, recipe, batch = network_and_batch(key, mixed)  # which runs the network once
    pretend_a_gpu(monkeypatch)
    steps = steps_for(model, recipe)

    def step(inputs, labels):
        steps.optimiser.apply(steps.gradients(inputs, labels)[1])

    assert without_gpu_kernel(step, *map(tf.constant, batch)) == set()
