"""What the command line needs before it knows its command. This imports nothing that is slow."""

from collections.abc import Sequence

from sleepnet import backends
from sleepnet.api.arguments import as_channels, one_of, whole_number
from sleepnet.backends import FOR_RECIPES
from sleepnet.backends.compute import Compute
from sleepnet.backends.process import handle_ctrl_c, take_over
from sleepnet.datasets.named import BY_DATASET, DATASETS
from sleepnet.devices import DEVICES
from sleepnet.papers import PAPERS
from sleepnet.recipes.catalogue import BASELINE, MODELS
from sleepnet.recipes.recipe import AUTHORS, RECIPES
from sleepnet.recipes.rules import NONE
from sleepnet.stages import ROLES
from sleepnet.workers import collect_rarely


def as_compute(
    device: str, backend: str | None, jobs: int = 1, scheduler: str | None = None
) -> Compute:
    device, jobs = one_of("device", device, DEVICES), whole_number("jobs", jobs, 1)
    return Compute(device, backends.for_recipes(backend), jobs, scheduler)


def begin(device: str | None, backend: str | None) -> None:
    """A command owns its process. One that trains has a `device`."""
    take_over()
    if device:
        as_compute(device, backend).claim()


def check_device(
    device: str, backend: str | None, only: Sequence[str], seconds: int | None
) -> bool:
    from sleepnet.runs import device_check

    seconds = seconds or device_check.SECONDS_FOR_EACH
    return device_check.check_device(as_compute(device, backend), only, seconds)
