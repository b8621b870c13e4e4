"""Bring batches to JAX's device in blocks, each prepared while the one before is trained on."""

from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import takewhile

import jax
import numpy as np

from sleepnet.training.batches import Batches, RowBatches

_STEPS_IN_A_BLOCK = 100


@dataclass(frozen=True)
class StepBlock:
    """The batches of steps `first` to `last`: a table, and each step's rows of it and labels."""

    first: int
    last: int
    arrays: tuple[jax.Array, ...]


def blocks(batches: Batches, first: int, last: int) -> Generator[StepBlock, None, None]:
    """Data that is in memory goes to the device at once, and only the numbers of rows follow."""
    if not isinstance(batches, RowBatches) or batches.table is None:
        return _ahead(partial(_single, batches), first, last)
    table = jax.block_until_ready(jax.device_put(batches.table))
    return _ahead(partial(_of_rows, batches.choose, table, last), first, last)


def _single(batches: Batches, step: int) -> StepBlock:
    """A batch that is read from the disk is its own table."""
    inputs, labels = batches(step)
    arrays = inputs, np.arange(len(inputs), dtype=np.int32)[None], labels[None]
    return StepBlock(step, step + 1, jax.device_put(arrays))


def _of_rows(choose: Batches, table: jax.Array, last: int, start: int) -> StepBlock:
    leading = choose(start)
    others = map(choose, range(start + 1, min(start + _STEPS_IN_A_BLOCK, last)))
    # The shorter batch at the end of a pass has a block of its own.
    alike = [leading, *takewhile(lambda batch: len(batch[1]) == len(leading[1]), others)]
    filled = alike + [leading] * (_STEPS_IN_A_BLOCK - len(alike))  # one shape is compiled once
    rows, labels = (jax.device_put(np.stack(part)) for part in zip(*filled, strict=True))
    return StepBlock(start, start + len(alike), (table, rows, labels))


def _ahead(
    block_at: Callable[[int], StepBlock], first: int, last: int
) -> Generator[StepBlock, None, None]:
    with ThreadPoolExecutor(1) as thread:
        ready = block_at(first)
        while ready.last < last:
            coming = thread.submit(block_at, ready.last)
            yield ready
            ready = coming.result()
        yield ready
