"""Train folds side by side in worker processes on this machine."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress

from sleepnet.devices import cores, visible_gpus
from sleepnet.files import cache_folder
from sleepnet.runs.device_choice import announce, use_device
from sleepnet.runs.tasks import Outcome, Task, attempt_in_worker

_DIED = "its worker died, perhaps for lack of memory. If it happens again, use fewer --jobs."


def worker_environments(jobs: int) -> list[dict[str, str]]:
    """Each worker gets its share of the cores, and one GPU in turn."""
    threads, gpus = str(max(1, cores() // jobs)), visible_gpus()
    names = ("TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS")
    shared = {name: os.environ.get(name, threads) for name in names}
    return [
        shared | ({"CUDA_VISIBLE_DEVICES": gpus[worker % len(gpus)]} if gpus else {})
        for worker in range(jobs)
    ]


def _start_worker(environment: dict[str, str]) -> None:
    os.environ.update(environment)
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def die_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=die_with_parent, daemon=True).start()


def _worker(environment: dict[str, str]) -> ProcessPoolExecutor:
    """A pool of one, because a process that dies breaks its whole pool."""
    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(1, context, _start_worker, (environment,))


def in_processes(tasks: Sequence[Task], jobs: int, device: str) -> Generator[Outcome, None, None]:
    environments, others = worker_environments(jobs), set(multiprocessing.active_children())
    workers, waiting = list(map(_worker, environments)), deque(tasks)
    running: dict[Future[str | None], tuple[int, Task]] = {}

    def give_work(slot: int) -> None:
        if waiting:
            task = waiting.popleft()
            future = workers[slot].submit(attempt_in_worker, task, str(cache_folder()), device)
            running[future] = slot, task

    try:
        first = workers[0].submit(use_device, device)
        for slot in range(jobs):
            give_work(slot)
        with suppress(BrokenProcessPool):  # its fold reports that
            announce(first.result())
        while running:
            future = wait(running, return_when=FIRST_COMPLETED).done.pop()
            slot, task = running.pop(future)
            try:
                cause = future.result()
            except BrokenProcessPool:
                workers[slot].shutdown()
                cause, workers[slot] = _DIED, _worker(environments[slot])
            give_work(slot)
            yield task, cause
        for worker in workers:  # idle workers leave in order, and free their locks
            worker.shutdown()
    finally:
        for process in set(multiprocessing.active_children()) - others:
            process.kill()
        for worker in workers:
            worker.shutdown(cancel_futures=True)
