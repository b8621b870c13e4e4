"""What produced a result: versions, commit and device."""

import platform
import subprocess
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import sleepnet
from sleepnet import backends
from sleepnet.devices import processor, threads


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
