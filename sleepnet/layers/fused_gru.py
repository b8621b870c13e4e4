"""The batch-normalised GRU's training pass for a CPU, with its gradient written out.

Each step, dropout included, is one compiled call whose values stay in the processor's cache.
Automatic differentiation would keep and revisit several times as many.
"""

from collections.abc import Callable
from typing import Any

import tensorflow as tf

from sleepnet.layers.base import fused, untracked
from sleepnet.layers.recurrent import EPSILON, Tensors

_KERNELS = {"input": "kernel", "gates": "gates_kernel", "candidate": "candidate_kernel"}


def _dropped(values: tf.Tensor, kept: tf.Tensor | None, rate: float) -> tf.Tensor:
    return values if kept is None else tf.where(kept, values * (1 / (1 - rate)), 0.0)


def _cell(
    inputs: tf.Tensor, state: tf.Tensor, weights: Tensors, products: dict[str, Any]
) -> tuple[tf.Tensor, tf.Tensor]:
    """The gates and the candidate. It adds to `products` those that are not yet there."""
    units = state.shape[1]

    def normalised(place: str, source: tf.Tensor) -> tf.Tensor:
        if place not in products:
            # The product of a centred source is centred, and the source is the narrower.
            kernel, mean = weights[_KERNELS[place]], tf.reduce_mean(source, 0, keepdims=True)
            centred = (source - mean) @ kernel
            products[place] = centred, (mean @ kernel)[0], tf.reduce_mean(tf.square(centred), 0)
        centred, _, variance = products[place]
        return centred * (weights[f"{place}_scale"] * tf.math.rsqrt(variance + EPSILON))

    projected = normalised("input", inputs)
    recalled = normalised("gates", state) + weights["gates_offset"]
    gates = tf.sigmoid(projected[:, : 2 * units] + recalled)
    recalled = normalised("candidate", gates[:, :units] * state) + weights["candidate_offset"]
    return gates, tf.tanh(projected[:, 2 * units :] + recalled)


@fused
def _forward(inputs: tf.Tensor, state: tf.Tensor, masks: Any, weights: Tensors, rate: float) -> Any:
    products: dict[str, Any] = {}
    gates, candidate = _cell(_dropped(inputs, masks[0], rate), state, weights, products)
    after = candidate + gates[:, state.shape[1] :] * (state - candidate)
    return after, _dropped(after, masks[1], rate), products


@fused
def _backward(
    to_output: tf.Tensor,
    to_state: tf.Tensor,
    totals: Tensors,
    saved: Any,
    masks: Any,
    weights: Tensors,
    rate: float,
) -> Any:
    inputs, state, products = saved
    inputs = _dropped(inputs, masks[0], rate)
    gates, candidate = _cell(inputs, state, weights, products)  # cheaper than fetching them
    reset, update = tf.split(gates, 2, axis=1)
    batch, found = tf.cast(tf.shape(state)[0], state.dtype), {}

    def through(place: str, source: tf.Tensor, gradient: tf.Tensor) -> tf.Tensor:
        """Back through one normalised product, to its source."""
        product, _, variance = products[place]
        inverse = tf.math.rsqrt(variance + EPSILON)
        to_offset = tf.reduce_sum(gradient, axis=0)
        to_scale = tf.reduce_sum(gradient * product, axis=0) * inverse
        to_product = gradient - to_offset / batch - product * (to_scale * inverse / batch)
        to_product *= weights[f"{place}_scale"] * inverse
        found[f"{place}_offset"], found[f"{place}_scale"] = to_offset, to_scale
        found[_KERNELS[place]] = tf.matmul(source, to_product, transpose_a=True)
        return tf.matmul(to_product, weights[_KERNELS[place]], transpose_b=True)

    to_after = to_state + _dropped(to_output, masks[1], rate)
    to_candidate = to_after * (1 - update) * (1 - tf.square(candidate))
    to_reset_state = through("candidate", reset * state, to_candidate)
    to_gates = tf.concat([to_reset_state * state, to_after * (state - candidate)], axis=1)
    to_gates *= gates * (1 - gates)
    to_state = through("gates", state, to_gates) + to_after * update + to_reset_state * reset
    to_inputs = through("input", inputs, tf.concat([to_gates, to_candidate], axis=1))
    totals = {name: total + found[name] for name, total in totals.items()}
    return _dropped(to_inputs, masks[0], rate), to_state, totals


def fused_gru(
    inputs: tf.Tensor,
    weights: Tensors,
    kept: tuple[tf.Tensor | None, tf.Tensor | None],
    rate: float,
    backwards: bool,
) -> tuple[tf.Tensor, Tensors]:
    """Outputs in time order, and each step's moments. `kept` masks the input and the output."""
    steps, names = inputs.shape[0], sorted(weights)
    order = slice(None, None, -1 if backwards else 1)
    masks = list(zip(*([None] * steps if k is None else tf.unstack(k) for k in kept), strict=True))
    moment_names = [f"{place}_{kind}" for place in _KERNELS for kind in ("mean", "variance")]

    @tf.custom_gradient
    def run(inputs: tf.Tensor, *values: tf.Tensor) -> tuple[list[tf.Tensor], Callable[..., Any]]:
        inputs, *learned = untracked(inputs, *values)
        named = dict(zip(names, learned, strict=True))
        start = tf.zeros([tf.shape(inputs)[1], named["candidate_kernel"].shape[0]])
        state, outputs, saved = start, [], []
        for current, mask in zip(tf.unstack(inputs)[order], masks, strict=True):
            after, output, products = _forward(current, state, mask, named, rate)
            saved.append((current, state, products))
            outputs.append(output)
            state = after

        def backward(to_outputs: tf.Tensor, *_: tf.Tensor) -> list[tf.Tensor]:
            totals = {name: tf.zeros_like(value) for name, value in named.items()}
            to_state, to_inputs = start, list[tf.Tensor]()
            each_step = zip(tf.unstack(to_outputs)[order], saved, masks, strict=True)
            for to_output, stored, mask in reversed(list(each_step)):
                to_current, to_state, totals = _backward(
                    to_output, to_state, totals, stored, mask, named, rate
                )
                to_inputs.insert(0, to_current)
            return [tf.stack(to_inputs[order]), *(totals[name] for name in names)]

        moments = [
            tf.stack([products[place][kind] for *_, products in saved])
            for place in _KERNELS
            for kind in (1, 2)
        ]
        return [tf.stack(outputs[order]), *moments], backward

    outputs, *moments = run(inputs, *(weights[name] for name in names))
    return outputs, dict(zip(moment_names, moments, strict=True))
