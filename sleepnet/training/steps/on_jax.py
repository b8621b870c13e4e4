"""Steps on JAX: a compiled loop over a block of batches that lies on the device."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

import jax
import keras
import numpy as np

from sleepnet.backends import on_jax as backend
from sleepnet.files import fingerprint
from sleepnet.recipes.recipe import Recipe
from sleepnet.training.batches import Batches
from sleepnet.training.steps import Advance, Steps
from sleepnet.training.steps.jax_blocks import StepBlock, blocks

State = list[jax.Array]


class BackendSteps(Steps):
    def __init__(self, model: Any, recipe: Recipe) -> None:
        super().__init__(model, recipe)
        self._variables = [*model.variables, *self.optimiser.variables, self.optimiser.total_steps]
        # Inside a loop, XLA gives a CPU slow products and far slower convolutions. A CPU's step
        # is long enough to hide Python anyway.
        self.loops = backend.gpu_name() is not None
        self.run_steps = backend.compiled(self._run_steps)

    def gradients(self, inputs: Any, labels: Any) -> tuple[jax.Array, list[jax.Array]]:
        """Like any other operation on Keras's variables, this is pure in a `StatelessScope`."""
        weights, others = self.optimiser.weights, self.model.non_trainable_variables
        before = _values(others)

        def loss(trained: State) -> tuple[jax.Array, State]:
            with _holding([*weights, *others], [*trained, *before]):
                return self.loss(inputs, labels), _values(others)

        (value, after), found = jax.value_and_grad(loss, has_aux=True)(_values(weights))
        _assign(others, after)
        return value, found

    def traced(self, function: Callable[..., Any], *arguments: Any) -> str | None:
        def pure(state: State, *given: Any) -> tuple[Any, State]:
            with _holding(self._variables, state):
                return function(*given), _values(self._variables)

        traced = jax.jit(pure).trace(_values(self._variables), *arguments)
        text = traced.lower(lowering_platforms=("cpu",)).as_text()  # the same beside any device
        return None if re.search(r"custom_call @\w*callback", text) else fingerprint(text)

    @contextmanager
    def through(self, batches: Batches, first: int, last: int, title: str) -> Iterator[Advance]:
        block: StepBlock | None = None
        step = first

        @_out_of_memory_named()
        def advance(count: int) -> float:
            nonlocal block, step
            state, total, stop = _values(self._variables), np.float32(0), step + count
            while step < stop:
                if block is None or step == block.last:
                    block = next(source)
                end = min(stop, block.last) if self.loops else step + 1
                span = step - block.first, end - block.first
                # The call returns at once, so Python prepares the next one while the device works.
                state, after = self.run_steps(state, total, *block.arrays, *span)
                jax.block_until_ready(total)  # but no more than that one
                total, step = after, end
            _assign(self._variables, state)
            return float(total)

        with _out_of_memory_named():
            source = blocks(batches, first, last)
        with closing(source):
            yield advance

    def _run_steps(
        self, state: State, total: Any, table: Any, rows: Any, labels: Any, first: Any, last: Any
    ) -> tuple[State, jax.Array]:
        """The bounds are arguments, so a step is the same code however the steps are grouped."""

        def step(index: jax.Array, carried: tuple[State, jax.Array]) -> tuple[State, jax.Array]:
            inputs = table.at[rows[index]].get(mode="promise_in_bounds")
            with _holding(self._variables, carried[0]):
                loss, found = self.gradients(inputs, labels[index])
                self.optimiser.apply(found)
                return _values(self._variables), carried[1] + loss

        if not self.loops:
            return step(first, (state, total))
        return jax.lax.fori_loop(first, last, step, (state, total))


@contextmanager
def _out_of_memory_named() -> Iterator[None]:
    try:
        yield
    except jax.errors.JaxRuntimeError as error:
        if str(error).startswith("RESOURCE_EXHAUSTED"):  # the status code
            raise MemoryError from error
        raise


def _holding(variables: Sequence[keras.Variable], values: State) -> keras.StatelessScope:
    return keras.StatelessScope(list(zip(variables, values, strict=True)), collect_losses=True)


def _values(variables: Sequence[keras.Variable]) -> State:
    return [variable.value for variable in variables]


def _assign(variables: Sequence[keras.Variable], values: State) -> None:
    for variable, value in zip(variables, values, strict=True):
        variable.assign(value)
