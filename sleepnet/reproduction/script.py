"""Let an experiment's script run by itself."""

import os
import sys
from pathlib import Path
from typing import NoReturn


def run_script(script: str) -> NoReturn:
    """Become `sleepnet reproduce PAPER --only SCRIPT`, with the options that the script got."""
    path = Path(script).resolve()
    command = ["reproduce", path.parent.name.replace("_", "-"), "--only", path.stem, *sys.argv[1:]]
    os.execv(sys.executable, [sys.executable, "-m", "sleepnet", *command])
