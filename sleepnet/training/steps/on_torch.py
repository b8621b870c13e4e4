"""Steps on PyTorch, one at a time. They learn the filter bank when a model is adapted."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

import torch

from sleepnet.training.batches import Batches
from sleepnet.training.steps import Advance, Steps


class BackendSteps(Steps):
    def gradients(self, inputs: Any, labels: Any) -> tuple[torch.Tensor, list[torch.Tensor]]:
        loss, weights = self.loss(inputs, labels), [w.value for w in self.optimiser.weights]
        return loss.detach(), list(torch.autograd.grad(loss, weights, materialize_grads=True))

    @contextmanager
    def through(self, batches: Batches, first: int, last: int, title: str) -> Iterator[Advance]:
        steps = iter(range(first, last))
        yield lambda count: float(sum(self._step(*batches(step)) for step in islice(steps, count)))

    def _step(self, inputs: Any, labels: Any) -> torch.Tensor:
        loss, gradients = self.gradients(inputs, labels)
        with torch.no_grad():
            self.optimiser.apply(gradients)
        return loss
