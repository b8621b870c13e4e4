"""Train the unfinished folds of many runs: here, in worker processes, or on a Dask cluster."""

import multiprocessing
import os
import shutil
import signal
import subprocess
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, suppress
from multiprocessing.queues import Queue

from sleepnet.errors import SleepnetError, log
from sleepnet.features.cache import prepare
from sleepnet.files import cache_folder
from sleepnet.training.provenance import cores
from sleepnet.training.run import Run

Task = tuple[Run, int]


def distinct(runs: Sequence[Run]) -> list[Run]:
    first = {run.name: run for run in reversed(runs)}
    return [first[name] for name in dict.fromkeys(run.name for run in runs)]


def execute(
    runs: Sequence[Run],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    on_finished: Callable[[Run], None] = lambda run: None,
) -> None:
    """Runs start in the order given. `on_finished` is called as each gets its last fold."""
    tasks = [(run, fold) for run in distinct(runs) for fold in run.unfinished()]
    if not tasks:
        return
    left = Counter(run.name for run, _ in tasks)
    if scheduler:
        finished = _on_cluster(tasks, scheduler)
    else:
        finished = _in_processes(tasks, jobs) if jobs > 1 else _here(tasks)
    with closing(finished):  # type: ignore[type-var]
        for count, (run, fold) in enumerate(finished, 1):
            log.info(f"[{count}/{len(tasks)}] {run.label}: fold {fold + 1} is finished")
            left[run.name] -= 1
            if not left[run.name]:
                on_finished(run)


def _prepare(tasks: Sequence[Task]) -> None:
    """Any fault in the data shows before the first training."""
    needs = {
        (id(run.dataset), run.channels, run.recipe.options.get("view", "spectrogram")): run.dataset
        for run, _ in tasks
    }
    for (_, channels, view), dataset in needs.items():
        prepare(dataset.nights, channels, view)


def _train(run: Run, fold: int) -> None:
    from sleepnet.training.fold import train_fold

    train_fold(run, fold)


def _train_in_worker(run: Run, fold: int, cache: str) -> None:
    os.environ.update(SLEEPNET_CACHE=cache, SLEEPNET_WORKER="1")
    log.setLevel("ERROR")  # the data's warnings were given when it was prepared
    _train(run, fold)


def _here(tasks: Sequence[Task]) -> Iterator[Task]:
    _prepare(tasks)
    for task in tasks:
        _train(*task)
        yield task


def visible_gpus() -> list[str]:
    """Asks the driver, because starting TensorFlow here would claim every GPU."""
    if "CUDA_VISIBLE_DEVICES" in os.environ:
        return [
            gpu for gpu in os.environ["CUDA_VISIBLE_DEVICES"].split(",") if gpu not in ("", "-1")
        ]
    if shutil.which("nvidia-smi"):
        with suppress(OSError, subprocess.SubprocessError):
            query = ["nvidia-smi", "--query-gpu=uuid", "--format=csv,noheader"]
            return subprocess.check_output(query, text=True, timeout=30).split()
    return []


def worker_environments(jobs: int) -> list[dict[str, str]]:
    """Each worker gets its share of the cores, and one GPU in turn."""
    threads, gpus = str(max(1, cores() // jobs)), visible_gpus()
    names = ("TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS")
    shared = {name: os.environ.get(name, threads) for name in names}
    return [
        shared | ({"CUDA_VISIBLE_DEVICES": gpus[worker % len(gpus)]} if gpus else {})
        for worker in range(jobs)
    ]


def _start_worker(environments: "Queue[dict[str, str]]") -> None:
    os.environ.update(environments.get())
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def die_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=die_with_parent, daemon=True).start()


def _in_processes(tasks: Sequence[Task], jobs: int) -> Iterator[Task]:
    _prepare(tasks)
    context = multiprocessing.get_context("spawn")
    environments = context.Queue()
    for environment in worker_environments(jobs):
        environments.put(environment)
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, context, _start_worker, (environments,))
    try:
        cache = str(cache_folder())
        futures = {pool.submit(_train_in_worker, *task, cache): task for task in tasks}
        for future in as_completed(futures):
            future.result()
            yield futures[future]
        pool.shutdown()  # idle workers leave in order, and free their locks
    except BrokenProcessPool as error:
        raise SleepnetError(
            "A worker process died, perhaps for lack of memory. Run the same command again to "
            "continue, with fewer --jobs if it happens again."
        ) from error
    finally:
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        pool.shutdown(cancel_futures=True)


def _on_cluster(tasks: Sequence[Task], scheduler: str) -> Iterator[Task]:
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
        _prepare(tasks)
        if not client.nthreads():
            log.info(f"Waiting for a worker to join {scheduler}")
        cache = str(cache_folder())
        futures = {
            client.submit(_train_in_worker, *task, cache, pure=False, priority=-order): task
            for order, task in enumerate(tasks)
        }
        for future in distributed.as_completed(futures):
            run, fold = futures[future]
            try:
                future.result()
            except (distributed.KilledWorker, distributed.CancelledError) as error:
                raise SleepnetError(
                    f"{scheduler}: the cluster lost {run.label}, fold {fold + 1}. Check the "
                    "workers' memory and logs, then run the same command again."
                ) from error
            if run.record(fold) is None:
                raise SleepnetError(
                    f"{cache}: a worker finished a fold that does not show here. Set "
                    "SLEEPNET_CACHE to a folder that all machines share."
                )
            yield run, fold
