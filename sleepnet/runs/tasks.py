"""One fold as a unit of work, whose failure does not end the others."""

import errno
import os
import traceback
from dataclasses import dataclass

from sleepnet.backends.compute import Compute
from sleepnet.errors import SleepnetError
from sleepnet.runs.run import Run

_LONGEST_CAUSE = 600


@dataclass(frozen=True, eq=False)
class Task:
    run: Run
    fold: int

    @property
    def name(self) -> str:
        return self.run.fold_label(self.fold)


Outcome = tuple[Task, str | None]  # with the cause, if it failed


def attempt(task: Task) -> str | None:
    """Train the fold, or say why it failed. A full disk is raised: no other fold could be kept."""
    from sleepnet.runs.fold import train_fold

    try:
        train_fold(task.run, task.fold)
    except Exception as error:  # a researcher's own model can raise anything
        if errno.ENOSPC in (getattr(e, "errno", None) for e in (error, error.__cause__)):
            raise
        if isinstance(error, SleepnetError):
            return str(error).removeprefix(f"{task.name}: ")
        place = traceback.extract_tb(error.__traceback__)[-1]
        text = " ".join(str(error).split())[:_LONGEST_CAUSE]
        return f"{type(error).__name__} at {place.filename}:{place.lineno}: {text}"
    return None


def attempt_in_worker(task: Task, cache: str, compute: Compute) -> str | None:
    os.environ.update(SLEEPNET_CACHE=cache, SLEEPNET_WORKER="1")
    compute.claim_and_start()
    return attempt(task)
