"""Measure the times behind the forecasts, and write them to `sleepnet/runs/step_costs.json`.

The two backends take turns at each network, so that a busy moment does not favour either.
"""

from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import lru_cache
from multiprocessing import get_context
from typing import Any

import numpy as np

from sleepnet import backends
from sleepnet.backends.compute import Compute
from sleepnet.devices import processor
from sleepnet.files import write_json
from sleepnet.runs import step_costs

_ROUNDS = 2


@lru_cache(maxsize=1)
def _trial(key: str) -> Any:
    from sleepnet.runs.trial_steps import Trial

    return Trial(step_costs.measured_recipes()[key], step_costs.CHANNELS)


def _microseconds(key: str) -> list[float]:
    with backends.training(allow_tf32=False):
        trial = _trial(key)
        return [1e6 * trial.step_seconds() / trial.epochs, trial.outputs()[1]]


def main() -> None:
    from benchmarks.step_costs import _microseconds  # under the name that a worker can import

    costs: dict[str, step_costs.Costs] = {backend: {} for backend in backends.FOR_RECIPES}
    measured, flops = {}, 0.0
    with ExitStack() as stack:
        workers = [
            stack.enter_context(
                ProcessPoolExecutor(1, get_context("spawn"), Compute("cpu", own).claim_and_start)
            )
            for own in costs
        ]
        for key, recipe in step_costs.measured_recipes().items():
            shape = repr((recipe.network, recipe.options, recipe.batch_size))
            if shape not in measured:  # a baseline's `paper` and `released` are the same
                for tracing in [worker.submit(_microseconds, key) for worker in workers]:
                    tracing.result()
                rounds = [
                    [worker.submit(_microseconds, key).result() for worker in workers]
                    for _ in range(_ROUNDS)
                ]
                measured[shape] = np.min(rounds, axis=0).round(1).tolist()
                flops = max(flops, step_costs.matrix_flops.__wrapped__())
            for own, pair in zip(costs.values(), measured[shape], strict=True):
                own[key] = pair
            print(f"{key}: {dict(zip(costs, measured[shape], strict=True))}", flush=True)
    write_json(step_costs.OURS, {"device": processor(), "flops": round(flops)} | costs)


if __name__ == "__main__":
    main()
