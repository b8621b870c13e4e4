"""Where folds train: the backend, the device and the workers, and the record of them."""

import platform
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import sleepnet
from sleepnet import backends, devices
from sleepnet.backends.process import take_over
from sleepnet.devices import DeviceError, processor, threads
from sleepnet.errors import log

Notices = tuple[str, str | None]  # the device in words, and any warning about it


@dataclass(frozen=True)
class Compute:
    """`device` is "cpu", "gpu", or "auto" for a GPU if there is one. A `scheduler` is Dask's."""

    device: str = "auto"
    backend: str = backends.TENSORFLOW
    jobs: int = 1
    scheduler: str | None = None

    @property
    def needs_a_process(self) -> bool:
        """A backend and its devices are chosen once, and a user's process keeps its own choice."""
        hides_gpus = self.device == "cpu" and bool(devices.visible_gpus())
        return hides_gpus or backends.of_this_process() != self.backend

    @property
    def is_here(self) -> bool:
        return not (self.scheduler or self.jobs > 1 or self.needs_a_process)

    def claim(self) -> None:
        """For a command or a worker: the settings that must come before Keras starts."""
        take_over()
        backends.prefer(self.backend)
        if self.device == "cpu" and not any(map(sys.modules.get, backends.FOR_RECIPES)):
            devices.hide_gpus()

    def require_backend(self) -> None:
        other = [name for name in backends.FOR_RECIPES if backends.is_installed(name)]
        way_out = f"Or give --backend {other[0]}." if other else ""
        backends.require(self.backend, f"--backend {self.backend}", way_out)

    def claim_and_start(self) -> Notices:
        self.claim()
        return self.start()

    def start(self) -> Notices:
        self.require_backend()
        backend = self.backend
        gpu, title = backends.current().gpu_name(), backends.TITLES[backend]
        if (running := backends.running()) != backend:
            raise DeviceError(
                f"--backend {backend}: Keras has already started on {running} in the process that "
                "is to train. Start that process or worker again."
            )
        if gpu and self.device == "cpu":
            raise DeviceError(
                f"--device cpu: {title} has already started on a GPU in this process. Set "
                "CUDA_VISIBLE_DEVICES=-1 before it is imported."
            )
        if gpu:
            return f"the GPU ({gpu}) with {title}", devices.card_problem(backend)
        if self.device == "gpu":
            raise DeviceError(f"--device gpu: no GPU is usable. {devices.why_no_gpu(backend)}")
        warning = None
        if self.device == "auto" and devices.gpu_is_expected():
            warning = (
                "This machine has an NVIDIA driver, but no GPU is usable, so training runs on the "
                f"CPU. {devices.why_no_gpu(backend)} Give --device gpu to stop in this case."
            )
        return f"the CPU ({devices.processor()}) with {title}", warning


def announce(notices: Notices) -> None:
    device, warning = notices
    log.info(f"Training on {device}")
    if warning:
        log.warning(warning)


@cache
def provenance() -> dict[str, Any]:
    backend = backends.current()
    return {
        "sleepnet": sleepnet.__version__,
        "commit": _commit(),
        "python": platform.python_version(),
        "backend": backends.running(),
        str(backends.running()): backend.VERSION,
        "keras": version("keras"),
        "numpy": version("numpy"),
        "device": backend.gpu_name() or processor(),
        "threads": threads(),
    }


def _commit() -> str | None:
    checkout = Path(sleepnet.__file__).parents[1]
    if (checkout / ".git").exists():
        with suppress(OSError, subprocess.SubprocessError):
            command = ["git", "-C", str(checkout), "describe", "--always", "--dirty"]
            return subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL).strip()
    return None
