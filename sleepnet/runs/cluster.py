"""Send folds to a Dask cluster that shares the cache folder."""

from collections.abc import Callable, Generator, Sequence

from sleepnet.errors import SleepnetError, log
from sleepnet.files import cache_folder
from sleepnet.runs.tasks import Outcome, Task, attempt_in_worker


def on_cluster(
    tasks: Sequence[Task], scheduler: str, prepare: Callable[[], None]
) -> Generator[Outcome, None, None]:
    """`prepare` runs once the scheduler has answered, so that a wrong address shows at once."""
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
        cache = str(cache_folder())
        futures = {
            client.submit(attempt_in_worker, task, cache, pure=False, priority=-order): task
            for order, task in enumerate(tasks)
        }
        for future in distributed.as_completed(futures):
            task = futures[future]
            try:
                cause = future.result()
            except distributed.KilledWorker:
                cause = "each worker that took it died. Check the workers' memory and logs."
            except distributed.CancelledError as error:
                raise SleepnetError(
                    f"{scheduler}: the cluster lost {task.name}. Check the scheduler, then run "
                    "the same command again."
                ) from error
            if cause is None and task.run.record(task.fold) is None:
                raise SleepnetError(
                    f"{cache}: a worker finished a fold that does not show here. Set "
                    "SLEEPNET_CACHE to a folder that all machines share."
                )
            yield task, cause
