"""Train folds side by side in worker processes on this machine."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from functools import partial

from sleepnet import backends
from sleepnet.devices import visible_gpus
from sleepnet.files import cache_folder
from sleepnet.runs.device_choice import announce, use_device
from sleepnet.runs.tasks import Outcome, Task, attempt_in_worker
from sleepnet.workers import DIED, side_by_side


def needs_a_process(backend: str, device: str) -> bool:
    """A backend and its devices are chosen once, and a user's process keeps its own choice."""
    return backends.of_this_process() != backend or (device == "cpu" and bool(visible_gpus()))


def in_processes(tasks: Sequence[Task], jobs: int, device: str) -> Generator[Outcome, None, None]:
    backend = tasks[0].run.recipe.backend

    def ask_for_device(worker: ProcessPoolExecutor) -> Callable[[], None]:
        answer = worker.submit(use_device, device, backend)

        def report() -> None:
            with suppress(BrokenProcessPool):  # its fold reports that
                announce(answer.result())

        return report

    attempt = partial(attempt_in_worker, cache=str(cache_folder()), device=device)
    return side_by_side(
        attempt, tasks, jobs, DIED, ask_for_device, detached=needs_a_process(backend, device)
    )
