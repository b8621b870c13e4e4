"""Settle the device in the process that is about to train."""

import sys

from sleepnet import devices
from sleepnet.devices import DeviceError
from sleepnet.errors import log

Notices = tuple[str, str | None]  # the device in words, and any warning about it


def use_device(choice: str) -> Notices:
    """Start TensorFlow on "cpu", on "gpu", or on a GPU if there is one ("auto")."""
    if choice == "cpu" and "tensorflow" not in sys.modules:
        devices.hide_gpus()
    from sleepnet.layers import runtime

    if runtime.has_gpu() and choice == "cpu":
        raise DeviceError(
            "--device cpu: TensorFlow has already started on a GPU in this process. Set "
            "CUDA_VISIBLE_DEVICES=-1 before it is imported."
        )
    if runtime.has_gpu():
        return f"the GPU ({runtime.device_name()})", devices.old_card_problem()
    if choice == "gpu":
        raise DeviceError(f"--device gpu: no GPU is usable. {devices.why_no_gpu()}")
    warning = None
    if choice == "auto" and devices.gpu_is_expected():
        warning = (
            "This machine has an NVIDIA driver, but no GPU is usable, so training runs on the CPU. "
            f"{devices.why_no_gpu()} Give --device gpu to stop in this case."
        )
    return f"the CPU ({runtime.device_name()})", warning


def announce(notices: Notices) -> None:
    device, warning = notices
    log.info(f"Training on {device}")
    if warning:
        log.warning(warning)
