"""Run a step over the first axis of some tensors, and stack each state that it gives."""

from collections.abc import Callable
from typing import Any

from keras import ops, tree

from sleepnet.layers import fast, runtime

Advance = Callable[[Any, Any], Any]  # a state and the next slices, to the next state


def scan(advance: Advance, sequences: Any, start: Any) -> Any:
    if runtime.is_unrolled.get():
        return unrolled_scan(advance, sequences, start)
    if runtime.is_tuned_for_tensorflow():
        return fast.loops.scan(advance, sequences, start)
    if runtime.path() == "jax":
        return fast.for_jax.scan(advance, sequences, start)
    return ops.scan(lambda *step: (advance(*step),) * 2, start, sequences)[1]


def unrolled_scan(advance: Advance, sequences: Any, start: Any) -> Any:
    state, states = start, []
    for current in zip(*map(ops.unstack, tree.flatten(sequences)), strict=True):
        state = advance(state, tree.pack_sequence_as(sequences, current))
        states.append(state)
    return tree.map_structure(lambda *steps: ops.stack(steps), *states)
