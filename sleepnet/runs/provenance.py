"""What produced a result: versions, commit and device."""

import os
import platform
import subprocess
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import sleepnet
from sleepnet.devices import cores


@cache
def provenance() -> dict[str, Any]:
    import keras
    import tensorflow as tf

    from sleepnet.layers.runtime import device_name

    return {
        "sleepnet": sleepnet.__version__,
        "commit": _commit(),
        "python": platform.python_version(),
        "tensorflow": tf.__version__,
        "keras": keras.__version__,
        "numpy": version("numpy"),
        "device": device_name(),
        "threads": int(os.environ.get("TF_NUM_INTRAOP_THREADS", 0)) or cores(),
    }


def _commit() -> str | None:
    checkout = Path(sleepnet.__file__).parents[1]
    if (checkout / ".git").exists():
        with suppress(OSError, subprocess.SubprocessError):
            command = ["git", "-C", str(checkout), "describe", "--always", "--dirty"]
            return subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL).strip()
    return None
