"""Train the unfinished folds of many runs: here, in worker processes, or on a Dask cluster."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing

from sleepnet.datasets.authors_files import fetch
from sleepnet.devices import DeviceError, visible_gpus, why_no_gpu
from sleepnet.errors import SleepnetError, log
from sleepnet.features.cache import prepare
from sleepnet.pretrained.catalogue import PRETRAINED, warn_of_licence
from sleepnet.runs.cluster import on_cluster
from sleepnet.runs.device_choice import announce, require_backend, start_backend
from sleepnet.runs.planned_graph import UNCHECKED
from sleepnet.runs.processes import in_processes, needs_a_process
from sleepnet.runs.run import Run
from sleepnet.runs.tasks import Outcome, Task, attempt


def distinct(runs: Sequence[Run]) -> list[Run]:
    first = {run.name: run for run in reversed(runs)}
    return [first[name] for name in dict.fromkeys(run.name for run in runs)]


def unfinished_tasks(runs: Sequence[Run], only_folds: Sequence[int] | None = None) -> list[Task]:
    return [Task(run, fold) for run in distinct(runs) for fold in run.unfinished(only_folds)]


def execute(
    runs: Sequence[Run],
    *,
    only_folds: Sequence[int] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    device: str = "auto",
    on_fold: Callable[[Task], None] = lambda task: None,
) -> None:
    """Runs start in the order given. `on_fold` is called as each fold finishes.

    Folds that fail are raised together, once the others have finished.
    """
    tasks = unfinished_tasks(runs, only_folds)
    if not tasks:
        return
    if tasks[0].run.builder and (scheduler or needs_a_process(tasks[0].run.recipe.backend, device)):
        log.warning(UNCHECKED)
    if scheduler:
        outcomes = on_cluster(tasks, scheduler, device, lambda: _prepare(tasks))
    else:
        backend = tasks[0].run.recipe.backend
        require_backend(backend)
        if device == "gpu" and not visible_gpus():  # no need to prepare the data first
            raise DeviceError(f"--device gpu: no GPU is usable. {why_no_gpu(backend)}")
        _prepare(tasks)
        is_here = jobs == 1 and not needs_a_process(backend, device)
        outcomes = _here(tasks, device) if is_here else in_processes(tasks, jobs, device)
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


def _here(tasks: Sequence[Task], device: str) -> Generator[Outcome, None, None]:
    announce(start_backend(device, tasks[0].run.recipe.backend))
    for task in tasks:
        yield task, attempt(task)


def _prepare(tasks: Sequence[Task]) -> None:
    """Any fault in the data shows before the first training."""
    fetch([file for task in tasks for file in task.run.authors_bank_files(task.fold)])
    for name in {task.run.initial for task in tasks if isinstance(task.run.initial, str)}:
        PRETRAINED[name].fetch()
        warn_of_licence(PRETRAINED[name].about)
    needs = {
        (id(run.dataset), run.channels, run.recipe.options.get("view", "spectrogram")): run.dataset
        for run in (task.run for task in tasks)
    }
    for (_, channels, view), dataset in needs.items():
        prepare(dataset.nights, channels, view)
