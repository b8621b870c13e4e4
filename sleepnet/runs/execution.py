"""Train the unfinished folds of many runs: here, in worker processes, or on a Dask cluster."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, suppress
from functools import partial

from sleepnet.backends.compute import Compute, announce
from sleepnet.devices import DeviceError, visible_gpus, why_no_gpu
from sleepnet.errors import SleepnetError, log
from sleepnet.features.cache import prepare
from sleepnet.files import cache_folder
from sleepnet.runs.cluster import on_cluster
from sleepnet.runs.run import Run
from sleepnet.runs.tasks import Outcome, Task, attempt, attempt_in_worker
from sleepnet.workers import DIED, side_by_side


def distinct(runs: Sequence[Run]) -> list[Run]:
    first = {run.name: run for run in reversed(runs)}
    return [first[name] for name in dict.fromkeys(run.name for run in runs)]


def unfinished_tasks(runs: Sequence[Run], only_folds: Sequence[int] | None = None) -> list[Task]:
    return [Task(run, fold) for run in distinct(runs) for fold in run.unfinished(only_folds)]


def execute(
    runs: Sequence[Run],
    compute: Compute,
    only_folds: Sequence[int] | None = None,
    on_fold: Callable[[Task], None] = lambda task: None,
) -> None:
    """Runs start in the order given. `on_fold` is called as each fold finishes.

    Folds that fail are raised together, once the others have finished.
    """
    tasks = unfinished_tasks(runs, only_folds)
    if not tasks:
        return
    if compute.scheduler:
        outcomes = on_cluster(tasks, compute, lambda: _prepare(tasks, compute))
    else:
        compute.require_backend()
        if compute.device == "gpu" and not visible_gpus():  # no need to prepare the data first
            raise DeviceError(f"--device gpu: no GPU is usable. {why_no_gpu(compute.backend)}")
        _prepare(tasks, compute)
        outcomes = (_here if compute.is_here else _in_processes)(tasks, compute)
    failures = []
    with closing(outcomes):
        for count, (task, cause) in enumerate(outcomes, 1):
            progress = f"[{count}/{len(tasks)}] {task.name}"
            if cause is not None:
                log.info(f"{progress} failed: {cause}")
                failures.append(f"{task.name}: {cause}")
                continue
            log.info(f"{progress} is finished")
            on_fold(task)
    if failures:
        summary = (
            f"{len(failures)} of {len(tasks)} folds failed, so their runs have no result. "
            "Finished folds are kept, and the same command tries these again:"
        )
        raise SleepnetError("\n  ".join([summary, *failures]))


def _here(tasks: Sequence[Task], compute: Compute) -> Generator[Outcome, None, None]:
    announce(compute.start())
    for task in tasks:
        yield task, attempt(task)


def _in_processes(tasks: Sequence[Task], compute: Compute) -> Generator[Outcome, None, None]:
    def ask_for_device(worker: ProcessPoolExecutor) -> Callable[[], None]:
        answer = worker.submit(compute.claim_and_start)

        def report() -> None:
            with suppress(BrokenProcessPool):  # its fold reports that
                announce(answer.result())

        return report

    attempt = partial(attempt_in_worker, cache=str(cache_folder()), compute=compute)
    return side_by_side(attempt, tasks, compute.jobs, DIED, ask_for_device)


def _prepare(tasks: Sequence[Task], compute: Compute) -> None:
    """Any fault in the data shows before the first training."""
    for run in distinct([task.run for task in tasks]):
        run.get_ready([task.fold for task in tasks if task.run.name == run.name], compute)
    needs = {
        (id(run.dataset), run.channels, run.recipe.options.get("view", "spectrogram")): run.dataset
        for run in (task.run for task in tasks)
    }
    for (_, channels, view), dataset in needs.items():
        prepare(dataset.nights, channels, view)
