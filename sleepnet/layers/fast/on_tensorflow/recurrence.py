"""A batch-normalised recurrent layer's training pass for a CPU.

Each step, dropout included, is one compiled call whose values stay in the processor's cache.
Automatic differentiation would keep and revisit several times as many.
"""

from collections.abc import Callable
from typing import Any

import tensorflow as tf

from sleepnet.layers.dropout import Dropout
from sleepnet.layers.fast.on_tensorflow.cells import FUSED_STEPS
from sleepnet.layers.fast.on_tensorflow.compiling import fused, fused_both_ways, untracked
from sleepnet.layers.peephole_lstm import update
from sleepnet.layers.recurrent import MOMENTUM, Recurrent, Tensors, unrolled_scan

# Uncompiled, the memory's three gradients add up in an order that the threads decide.
peephole_update = fused_both_ways(update)


def through_stack(
    cell: str, stack: list[Recurrent], drop: Dropout, values: tf.Tensor, backwards: bool
) -> tf.Tensor:
    """One direction of `Bidirectional`, with its outputs in time order."""
    for layer in stack:
        shape = tf.shape(values)
        kept_in = drop.draw(shape) if layer is stack[0] else None
        kept_out = drop.draw([shape[0], shape[1], layer.units]) if layer is stack[-1] else None
        masks = kept_in, kept_out
        values, measured = _recurrence(cell, values, layer.tensors(), masks, drop.rate, backwards)
        layer.remember(measured, MOMENTUM)
    return values


def _dropped(values: tf.Tensor, mask: tf.Tensor | None, rate: float) -> tf.Tensor:
    return values if mask is None else tf.where(mask, values * (1 / (1 - rate)), 0.0)


@fused
def _forward(
    cell: str, inputs: tf.Tensor, state: Any, masks: Any, weights: Tensors, rate: float
) -> Any:
    step = FUSED_STEPS[cell](_dropped(inputs, masks[0], rate), state, weights, {})
    after = step.forward()
    return after, _dropped(after[0], masks[1], rate), step.kept


@fused
def _backward(
    cell: str,
    to_output: tf.Tensor,
    to_state: list[tf.Tensor],
    totals: Tensors,
    saved: Any,
    masks: Any,
    weights: Tensors,
    rate: float,
) -> Any:
    inputs, state, kept = saved
    step = FUSED_STEPS[cell](_dropped(inputs, masks[0], rate), state, weights, kept)
    step.forward()
    to_after = [to_state[0] + _dropped(to_output, masks[1], rate), *to_state[1:]]
    to_inputs, to_state = step.backward(to_after)
    totals = {name: total + step.found[name] for name, total in totals.items()}
    return _dropped(to_inputs, masks[0], rate), to_state, totals


def _recurrence(
    cell: str,
    inputs: tf.Tensor,
    weights: Tensors,
    masks: tuple[tf.Tensor | None, tf.Tensor | None],
    rate: float,
    backwards: bool,
) -> tuple[tf.Tensor, Tensors]:
    """Outputs in time order, and each step's moments. `masks` are those of input and output."""
    steps, names, units = inputs.shape[0], sorted(weights), weights["gates_kernel"].shape[0]
    order = slice(None, None, -1 if backwards else 1)
    by_step = [[None] * steps if mask is None else tf.unstack(mask) for mask in masks]
    step_masks = list(zip(*by_step, strict=True))
    places = [name.removesuffix("_scale") for name in names if name.endswith("_scale")]

    @tf.custom_gradient
    def run(inputs: tf.Tensor, *values: tf.Tensor) -> tuple[list[tf.Tensor], Callable[..., Any]]:
        inputs, *learned = untracked(inputs, *values)
        named = dict(zip(names, learned, strict=True))
        start = [tf.zeros([tf.shape(inputs)[1], units])] * FUSED_STEPS[cell].states
        state, outputs, saved = start, [], []
        for current, mask in zip(tf.unstack(inputs)[order], step_masks, strict=True):
            after, output, kept = _forward(cell, current, state, mask, named, rate)
            saved.append((current, state, kept))
            outputs.append(output)
            state = after

        def backward(to_outputs: tf.Tensor, *_: tf.Tensor) -> list[tf.Tensor]:
            totals = {name: tf.zeros_like(value) for name, value in named.items()}
            to_state, to_inputs = start, list[tf.Tensor]()
            each_step = zip(tf.unstack(to_outputs)[order], saved, step_masks, strict=True)
            for to_output, stored, mask in reversed(list(each_step)):
                to_current, to_state, totals = _backward(
                    cell, to_output, to_state, totals, stored, mask, named, rate
                )
                to_inputs.insert(0, to_current)
            return [tf.stack(to_inputs[order]), *(totals[name] for name in names)]

        moments = [
            tf.stack([kept[place][kind] for *_, kept in saved])
            for place in places
            for kind in (1, 2)
        ]
        return [tf.stack(outputs[order]), *moments], backward

    outputs, *moments = run(inputs, *(weights[name] for name in names))
    moment_names = [f"{place}_{kind}" for place in places for kind in ("mean", "variance")]
    return outputs, dict(zip(moment_names, moments, strict=True))


def scan(advance: Callable[[Any, Any], Any], sequences: Any, start: Any) -> Any:
    """Unlike Keras's loop, this one tells XLA its length. Outside a graph, its bookkeeping would
    cost more than the steps themselves."""
    return (unrolled_scan if tf.executing_eagerly() else tf.scan)(advance, sequences, start)
