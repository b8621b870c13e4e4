"""The batch-normalised GRU's training pass for a CPU, with its gradient written out.

Each step, dropout included, is one compiled call whose values stay in the processor's cache.
Automatic differentiation would keep and revisit several times as many.
"""

from collections.abc import Callable
from typing import Any

import tensorflow as tf

from sleepnet.layers.base import fused
from sleepnet.layers.recurrent import EPSILON, Tensors

_PLACES = ("input", "gates", "candidate")


def _standardised(values: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor, tf.Tensor]:
    mean = tf.reduce_mean(values, axis=0)
    variance = tf.reduce_mean(tf.square(values - mean), axis=0)
    return (values - mean) * tf.math.rsqrt(variance + EPSILON), mean, variance


def _dropped(values: tf.Tensor, kept: tf.Tensor | None, rate: float) -> tf.Tensor:
    return values if kept is None else tf.where(kept, values * (1 / (1 - rate)), 0.0)


@fused
def _forward(inputs: tf.Tensor, state: tf.Tensor, masks: Any, weights: Tensors, rate: float) -> Any:
    units, measured = state.shape[1], {}

    def normalised(place: str, values: tf.Tensor) -> tf.Tensor:
        measured[place] = _standardised(values)
        return measured[place][0] * weights[f"{place}_scale"]

    inputs = _dropped(inputs, masks[0], rate)
    projected = normalised("input", inputs @ weights["kernel"])
    recalled = normalised("gates", state @ weights["gates_kernel"]) + weights["gates_offset"]
    gates = tf.sigmoid(projected[:, : 2 * units] + recalled)
    reset_state = gates[:, :units] * state
    recalled = normalised("candidate", reset_state @ weights["candidate_kernel"])
    candidate = tf.tanh(projected[:, 2 * units :] + recalled + weights["candidate_offset"])
    after = candidate + gates[:, units:] * (state - candidate)
    return after, _dropped(after, masks[1], rate), (inputs, gates, candidate, measured)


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
    state, (inputs, gates, candidate, measured) = saved
    reset, update = tf.split(gates, 2, axis=1)
    batch, found = tf.cast(tf.shape(state)[0], state.dtype), {}

    def through(place: str, kernel: str, source: tf.Tensor, gradient: tf.Tensor) -> tf.Tensor:
        """Back through one normalised product, to its source."""
        standardised, _, variance = measured[place]
        found[f"{place}_offset"] = to_offset = tf.reduce_sum(gradient, axis=0)
        found[f"{place}_scale"] = to_scale = tf.reduce_sum(gradient * standardised, axis=0)
        gain = weights[f"{place}_scale"] * tf.math.rsqrt(variance + EPSILON)
        to_product = (gradient - to_offset / batch - standardised * (to_scale / batch)) * gain
        found[kernel] = tf.matmul(source, to_product, transpose_a=True)
        return tf.matmul(to_product, weights[kernel], transpose_b=True)

    to_after = to_state + _dropped(to_output, masks[1], rate)
    to_candidate = to_after * (1 - update) * (1 - tf.square(candidate))
    to_reset_state = through("candidate", "candidate_kernel", reset * state, to_candidate)
    to_gates = tf.concat([to_reset_state * state, to_after * (state - candidate)], axis=1)
    to_gates *= gates * (1 - gates)
    to_state = through("gates", "gates_kernel", state, to_gates)
    to_state += to_after * update + to_reset_state * reset
    to_inputs = through("input", "kernel", inputs, tf.concat([to_gates, to_candidate], axis=1))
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
    moment_names = [f"{place}_{kind}" for place in _PLACES for kind in ("mean", "variance")]

    @tf.custom_gradient
    def run(inputs: tf.Tensor, *values: tf.Tensor) -> tuple[list[tf.Tensor], Callable[..., Any]]:
        named = dict(zip(names, values, strict=True))
        start = tf.zeros([tf.shape(inputs)[1], named["candidate_kernel"].shape[0]])
        state, outputs, saved = start, [], []
        for current, mask in zip(tf.unstack(inputs)[order], masks, strict=True):
            after, output, kept_values = _forward(current, state, mask, named, rate)
            saved.append((state, kept_values))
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
            tf.stack([stored[-1][place][kind] for _, stored in saved])
            for place in _PLACES
            for kind in (1, 2)
        ]
        return [tf.stack(outputs[order]), *moments], backward

    outputs, *moments = run(inputs, *(weights[name] for name in names))
    return outputs, dict(zip(moment_names, moments, strict=True))
