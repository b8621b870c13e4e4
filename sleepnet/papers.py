"""Find a paper's package in `experiments/`, and run one of its scripts."""

import os
import sys
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

PAPERS = ("tbme", "filterbank", "seqsleepnet", "stage-transition")


def experiment(paper: str) -> Any:
    """The paper's package: its TITLE, OUTPUTS (the first trains first), PROTOCOLS, STORED_OUTPUTS,
    and the MAIN_TABLE and MAIN_FIGURE that the page of results shows.

    OTHER_SOURCES may list outputs whose published figures come from another paper.
    WITHOUT_A_LICENCE says what can be done if its main dataset cannot be downloaded.
    """
    return import_module(f"sleepnet.experiments.{paper.replace('-', '_')}")


def run_script(script: str) -> NoReturn:
    """Become `sleepnet reproduce PAPER --only SCRIPT`, with the options that the script got."""
    path = Path(script).resolve()
    command = ["reproduce", path.parent.name.replace("_", "-"), "--only", path.stem, *sys.argv[1:]]
    os.execv(sys.executable, [sys.executable, "-m", "sleepnet", *command])
