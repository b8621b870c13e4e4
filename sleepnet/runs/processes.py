"""Train folds side by side in worker processes on this machine."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from functools import partial

from sleepnet.files import cache_folder
from sleepnet.runs.device_choice import announce, use_device
from sleepnet.runs.tasks import Outcome, Task, attempt_in_worker
from sleepnet.workers import DIED, side_by_side


def in_processes(tasks: Sequence[Task], jobs: int, device: str) -> Generator[Outcome, None, None]:
    def ask_for_device(worker: ProcessPoolExecutor) -> Callable[[], None]:
        answer = worker.submit(use_device, device)

        def report() -> None:
            with suppress(BrokenProcessPool):  # its fold reports that
                announce(answer.result())

        return report

    attempt = partial(attempt_in_worker, cache=str(cache_folder()), device=device)
    return side_by_side(attempt, tasks, jobs, DIED, ask_for_device)
