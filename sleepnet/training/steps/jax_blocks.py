"""Bring batches to JAX's device in blocks, each prepared while the one before is trained on."""

from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import takewhile

import jax
import numpy as np

from sleepnet.backends.on_jax import gpu_name
from sleepnet.training.batches import Batches, RowBatches

_MOST_STEPS = 100
_BYTES_ON_A_CPU, _BYTES_ON_A_GPU = 4 * 2**20, 500 * 2**20


@dataclass(frozen=True)
class Block:
    """The batches of steps `first` to `last`, stacked, and filled up to the size of every block."""

    first: int
    last: int
    inputs: jax.Array
    labels: jax.Array


@jax.jit
def _picked(table: jax.Array, rows: jax.Array) -> jax.Array:
    return table.at[rows].get(mode="promise_in_bounds")


def blocks(batches: Batches, first: int, last: int) -> Generator[Block, None, None]:
    """Data that is in memory goes to the device once, and only the numbers of rows follow."""
    limit = _BYTES_ON_A_GPU if gpu_name() else _BYTES_ON_A_CPU
    size = int(np.clip(limit // batches(0)[0].nbytes, 1, _MOST_STEPS))
    read, table = batches, None
    if isinstance(batches, RowBatches) and batches.table is not None:
        read, table = batches.choose, jax.device_put(batches.table)

    def block(start: int) -> Block:
        leading = read(start)
        others = map(read, range(start + 1, min(start + size, last)))
        # The shorter batch at the end of a pass has a block of its own.
        alike = [leading, *takewhile(lambda batch: len(batch[1]) == len(leading[1]), others)]
        filled = alike + [leading] * (size - len(alike))
        inputs, labels = (jax.device_put(np.stack(part)) for part in zip(*filled, strict=True))
        inputs = inputs if table is None else _picked(table, inputs)
        return Block(start, start + len(alike), inputs, labels)

    with ThreadPoolExecutor(1) as thread:
        ready = block(first)
        while ready.last < last:
            coming = thread.submit(block, ready.last)
            yield ready
            ready = coming.result()
        yield ready
