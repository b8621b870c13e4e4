"""Settle the backend and the device in the process that is about to train."""

import sys

from sleepnet import backends, devices
from sleepnet.backends.process import take_over
from sleepnet.devices import DeviceError
from sleepnet.errors import log

Notices = tuple[str, str | None]  # the device in words, and any warning about it


def claim(choice: str, backend: str) -> None:
    """For a command or a worker: the settings that must come before Keras starts."""
    take_over()
    backends.prefer(backend)
    if choice == "cpu" and not any(map(sys.modules.get, backends.FOR_RECIPES)):
        devices.hide_gpus()


def require_backend(backend: str) -> None:
    other = [name for name in backends.FOR_RECIPES if backends.is_installed(name)]
    backends.require(
        backend, f"--backend {backend}", f"Or give --backend {other[0]}." if other else ""
    )


def use_device(choice: str, backend: str) -> Notices:
    """`start_backend` for a process of our own."""
    claim(choice, backend)
    return start_backend(choice, backend)


def start_backend(choice: str, backend: str) -> Notices:
    """On "cpu", on "gpu", or on a GPU if there is one ("auto")."""
    require_backend(backend)
    gpu, title = backends.current().gpu_name(), backends.TITLES[backend]
    if (running := backends.running()) != backend:
        raise DeviceError(
            f"--backend {backend}: Keras has already started on {running} in the process that is "
            "to train. Start that process or worker again."
        )
    if gpu and choice == "cpu":
        raise DeviceError(
            f"--device cpu: {title} has already started on a GPU in this process. Set "
            "CUDA_VISIBLE_DEVICES=-1 before it is imported."
        )
    if gpu:
        return f"the GPU ({gpu}) with {title}", devices.card_problem(backend)
    if choice == "gpu":
        raise DeviceError(f"--device gpu: no GPU is usable. {devices.why_no_gpu(backend)}")
    warning = None
    if choice == "auto" and devices.gpu_is_expected():
        warning = (
            "This machine has an NVIDIA driver, but no GPU is usable, so training runs on the CPU. "
            f"{devices.why_no_gpu(backend)} Give --device gpu to stop in this case."
        )
    return f"the CPU ({devices.processor()}) with {title}", warning


def announce(notices: Notices) -> None:
    device, warning = notices
    log.info(f"Training on {device}")
    if warning:
        log.warning(warning)
