"""Call a function on many items side by side, in worker processes on this machine."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.context import SpawnContext, SpawnProcess
from types import ModuleType
from typing import Any, TypeVar

from sleepnet.backends.process import take_over
from sleepnet.devices import cores, visible_gpus
from sleepnet.errors import is_command

DIED = "its worker died, perhaps for lack of memory. If it happens again, use fewer --jobs."

Item = TypeVar("Item")
Value = TypeVar("Value")


def collect_rarely() -> None:
    """TensorFlow's import makes a million lasting objects, and the garbage collector would spend
    seconds on them as they arrive."""
    gc.set_threshold(200_000)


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
    take_over()
    is_command.set(True)  # the process that asked gives a message its last form
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def die_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=die_with_parent, daemon=True).start()


class _DetachedProcess(SpawnProcess):
    """It does not run the user's script again, so that needs no guard for `__main__`."""

    def start(self) -> None:
        script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            super().start()
        finally:
            sys.modules["__main__"] = script


class _DetachedContext(SpawnContext):
    Process = _DetachedProcess  # type: ignore[assignment]


def _worker(environment: dict[str, str]) -> ProcessPoolExecutor:
    """A pool of one, because a process that dies breaks its whole pool."""
    return ProcessPoolExecutor(1, _DetachedContext(), _start_worker, (environment,))


def in_new_process(
    environment: Mapping[str, str], function: Callable[..., Value], *arguments: Any
) -> Value:
    """For work that needs another backend than Keras has in this process."""
    with _worker(dict(environment)) as worker:
        return worker.submit(function, *arguments).result()


def side_by_side(
    function: Callable[[Item], Value],
    items: Sequence[Item],
    jobs: int,
    if_died: Value,
    on_start: Callable[[ProcessPoolExecutor], Callable[[], Any]] | None = None,
) -> Generator[tuple[Item, Value], None, None]:
    """Each item with its result, as they finish. A worker that dies costs only its own item.

    `on_start` may give the first worker something to do. What it returns is called once every
    worker has its first item.
    """
    environments, others = worker_environments(jobs), set(multiprocessing.active_children())
    workers, waiting = [_worker(each) for each in environments], deque(items)
    running: dict[Future[Value], tuple[int, Item]] = {}

    def give_work(slot: int) -> None:
        if waiting:
            item = waiting.popleft()
            running[workers[slot].submit(function, item)] = slot, item

    try:
        started = on_start(workers[0]) if on_start else None
        for slot in range(jobs):
            give_work(slot)
        if started:
            started()
        while running:
            future = wait(running, return_when=FIRST_COMPLETED).done.pop()
            slot, item = running.pop(future)
            try:
                result = future.result()
            except BrokenProcessPool:
                workers[slot].shutdown()
                result, workers[slot] = if_died, _worker(environments[slot])
            give_work(slot)
            yield item, result
        for worker in workers:  # idle workers leave in order, and free their locks
            worker.shutdown()
    finally:
        for process in set(multiprocessing.active_children()) - others:
            process.kill()
        for worker in workers:
            worker.shutdown(cancel_futures=True)
