"""Send folds to a Dask cluster that shares the cache folder."""

import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import suppress
from typing import Any

from sleepnet.backends.compute import Compute, announce
from sleepnet.errors import SleepnetError, log
from sleepnet.files import cache_folder
from sleepnet.runs.tasks import Outcome, Task, attempt_in_worker

_POLL_SECONDS = 5.0
_IDLE_SECONDS = 300.0  # without a worker, between two warnings
_FRUITLESS_ATTEMPTS = 3


def on_cluster(
    tasks: Sequence[Task], compute: Compute, prepare: Callable[[], None]
) -> Generator[Outcome, None, None]:
    """`prepare` runs once the scheduler has answered, so that a wrong address shows at once."""
    scheduler = str(compute.scheduler)
    try:
        import distributed
    except ImportError as error:
        raise SleepnetError(
            '--scheduler needs Dask. Install the extra: pip install ".[cluster]"'
        ) from error
    try:
        client = distributed.Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise SleepnetError(
            f"--scheduler {scheduler}: no Dask scheduler answers there. Start one with "
            "`dask scheduler`, or leave the option out."
        ) from error
    with client:
        prepare()
        if not client.nthreads():
            log.info(f"Waiting for a worker to join {scheduler}")
        cache, running = str(cache_folder()), dict[Any, Task | None]()

        def submit(task: Task) -> None:
            arguments, order = (task, cache, compute), -tasks.index(task)
            running[client.submit(attempt_in_worker, *arguments, pure=False, priority=order)] = task

        running[client.submit(compute.claim_and_start, pure=False, priority=1)] = None
        for each in tasks:
            submit(each)
        saved, fruitless = dict.fromkeys(tasks, _last_saved(tasks)), dict.fromkeys(tasks, 0)
        for future in _finished(client, running, scheduler):
            task = running.pop(future)
            try:
                cause = future.result()
            except distributed.KilledWorker:
                # Dask gives up on a task after a few lost workers, but a fold may outlive any
                # number of time limits, or wait behind one that does. So only a standstill counts.
                if task:
                    now = _last_saved(tasks)
                    fruitless[task] = 0 if now != saved[task] else fruitless[task] + 1
                    saved[task] = now
                    if fruitless[task] < _FRUITLESS_ATTEMPTS:
                        submit(task)
                        continue
                cause = "each worker that took it died. Check the workers' memory and logs."
            except distributed.CancelledError as error:
                raise SleepnetError(
                    f"{scheduler}: the cluster lost {task.name if task else 'its work'}. Check the "
                    "scheduler, then run the same command again."
                ) from error
            if task is None:
                if isinstance(cause, tuple):
                    announce(cause)
                continue
            if cause is None and task.run.record(task.fold) is None:
                raise SleepnetError(
                    f"{cache}: a worker finished a fold that does not show here. Set "
                    "SLEEPNET_CACHE to a folder that all machines share."
                )
            yield task, cause


def _finished(client: Any, running: dict[Any, Any], scheduler: str) -> Iterator[Any]:
    """Each future as it ends, with a warning now and then while there is no worker."""
    import distributed

    last_seen, warnings = time.monotonic(), 0
    while running:
        with suppress(TimeoutError, distributed.CancelledError):
            distributed.wait(list(running), _POLL_SECONDS, return_when="FIRST_COMPLETED")
        yield from [future for future in running if future.done()]
        if client.nthreads():
            last_seen, warnings = time.monotonic(), 0
        elif (idle := time.monotonic() - last_seen) > (warnings + 1) * _IDLE_SECONDS:
            warnings += 1
            log.warning(
                f"{scheduler} has had no worker for {idle / 60:.0f} minutes (at "
                f"{time.strftime('%H:%M')}). If their jobs have ended, start new ones; "
                "docs/cluster.md shows how to have them replaced."
            )


def _last_saved(tasks: Sequence[Task]) -> float:
    """When one of the folds or of their filter banks last saved a checkpoint."""
    paths, times = [], [0.0]
    for task in tasks:
        paths.append(task.run.fold_folder(task.fold) / "checkpoint.npz")
        for role in task.run.channels if task.run.recipe.learns_banks else ():
            bank = task.run.bank_path(task.fold, role)
            paths += [bank, bank.with_suffix(".checkpoint.npz")]
    for path in paths:
        with suppress(OSError):
            times.append(path.stat().st_mtime)
    return max(times)
