"""Which processor and GPUs this machine has. Nothing here starts a backend in this process."""

import os
import platform
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from sleepnet.errors import SleepnetError

DEVICES = ("auto", "cpu", "gpu")
_OLDEST_FOR_NEW_CUDNN, _FIRST_NEW_CUDNN = 7.5, (9, 11)
_NEWEST_BUILT_INTO_TENSORFLOW = 9.0
_ASK_TENSORFLOW = "import tensorflow as tf; tf.config.list_physical_devices('GPU')"


class DeviceError(SleepnetError):
    """The device that was asked for cannot be used, so no fold should be tried."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def threads() -> int:
    """This process's share of the cores, which a worker is told as TensorFlow would be."""
    told = os.environ.get("TF_NUM_INTRAOP_THREADS", "")
    return (int(told) if told.isdecimal() else 0) or cores()


def processor() -> str:
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor() or platform.machine()


def _ask_driver(field: str) -> list[str]:
    if shutil.which("nvidia-smi"):
        with suppress(OSError, subprocess.SubprocessError):
            query = ["nvidia-smi", f"--query-gpu={field}", "--format=csv,noheader"]
            text = subprocess.check_output(query, text=True, timeout=30, stderr=subprocess.DEVNULL)
            return [line.strip() for line in text.splitlines() if line.strip()]
    return []


def visible_gpus() -> list[str]:
    """Asks the driver, because starting a backend here would claim every GPU."""
    if "CUDA_VISIBLE_DEVICES" in os.environ:
        listed = os.environ["CUDA_VISIBLE_DEVICES"].split(",")
        return [gpu for gpu in listed if gpu not in ("", "-1")]
    return _ask_driver("uuid")


def hide_gpus() -> None:
    """This works only before the backend starts."""
    os.environ["CUDA_VISIBLE_DEVICES"] = "-1"


def gpu_is_expected() -> bool:
    """Whether there is a driver, and the user has not hidden its GPUs."""
    hidden = "CUDA_VISIBLE_DEVICES" in os.environ and not visible_gpus()
    return bool(shutil.which("nvidia-smi")) and not hidden


def _cudnn() -> tuple[int, ...] | None:
    try:
        return tuple(map(int, metadata.version("nvidia-cudnn-cu12").split(".")[:2]))
    except metadata.PackageNotFoundError:
        return None


def _capabilities() -> list[float]:
    return [float(text) for text in _ask_driver("compute_cap") if re.fullmatch(r"\d+\.\d", text)]


def _has_old_card() -> bool:
    return any(level < _OLDEST_FOR_NEW_CUDNN for level in _capabilities())


def _how_to_install(backend: str) -> str:
    """The CUDA libraries that suit this backend and these cards."""
    make, extra = ("GPU=old", "gpu-old") if _has_old_card() else ("GPU=1", "gpu")
    if backend == "jax":
        make, extra = f"BACKEND=jax {make}", f"jax-{extra}"
    return f'`make install {make}`, or with pip install ".[{extra}]"'


def _old_card_problem(backend: str) -> str | None:
    """A backend lists such a card, and fails only at the first convolution."""
    if (_cudnn() or (0,)) < _FIRST_NEW_CUDNN or not _has_old_card():
        return None
    return (
        "cuDNN 9.11 and later do not support the V100 and older cards. Install an earlier one "
        f"with {_how_to_install(backend)}."
    )


def card_problem(backend: str) -> str | None:
    """What a user must know about a GPU that the backend has accepted."""
    newest = max(_capabilities(), default=0)
    if backend == "tensorflow" and newest > _NEWEST_BUILT_INTO_TENSORFLOW:
        return (
            f"TensorFlow may have no compiled kernels for compute capability {newest}. The driver "
            "then compiles them before the first step, which can take 30 minutes or longer."
        )
    return _old_card_problem(backend)


def why_no_gpu(backend: str) -> str:
    """The cause and the way out, once the backend has found no GPU."""
    if not shutil.which("nvidia-smi"):
        return "No NVIDIA driver was found (there is no nvidia-smi)."
    if platform.system() == "Windows":
        return "Neither TensorFlow nor JAX uses a GPU on Windows itself. Run sleepnet inside WSL 2."
    if not gpu_is_expected():
        return "CUDA_VISIBLE_DEVICES hides every GPU."
    if not _ask_driver("uuid"):
        return "The NVIDIA driver lists no GPU. Run nvidia-smi to see why."
    if backend == "jax":
        return (
            f"JAX cannot use it. Add its CUDA libraries with {_how_to_install(backend)}. If they "
            "are there, `python -c \"import jax; jax.devices('gpu')\"` says what is wrong."
        )
    if _cudnn() is None:
        return f"The CUDA libraries are not installed. Add them with {_how_to_install(backend)}."
    return _old_card_problem(backend) or f"TensorFlow says: {_tensorflows_complaint()}"


def _tensorflows_complaint() -> str:
    """Its messages are silenced in this process, so another process asks."""
    environment = os.environ | {"TF_CPP_MIN_LOG_LEVEL": "0", "TF_CPP_VMODULE": "dso_loader=1"}
    with suppress(OSError, subprocess.SubprocessError):
        command = [sys.executable, "-c", _ASK_TENSORFLOW]
        asked = subprocess.run(
            command, env=environment, capture_output=True, text=True, timeout=120
        )
        faults = r"(?im)\] (.*(?:could not|cannot|failed|ignoring).*)"
        if said := list(dict.fromkeys(re.findall(faults, asked.stderr))):
            return " ".join(said[:3])[:600]
    return "nothing. Check that the driver is new enough for CUDA 12."
