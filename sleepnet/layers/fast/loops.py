"""Loops over time."""

from collections.abc import Callable
from typing import Any

import tensorflow as tf

from sleepnet.layers.fast.compiling import fused_both_ways
from sleepnet.layers.loops import unrolled_scan
from sleepnet.layers.peephole_lstm import update

# Uncompiled, the memory's three gradients add up in an order that the threads decide.
peephole_update = fused_both_ways(update)


def scan(advance: Callable[[Any, Any], Any], sequences: Any, start: Any) -> Any:
    """Unlike Keras's loop, this one tells XLA its length. Outside a graph, its bookkeeping would
    cost more than the steps themselves."""
    return (unrolled_scan if tf.executing_eagerly() else tf.scan)(advance, sequences, start)
