"""Find a paper's package in `experiments/`."""

from importlib import import_module
from typing import Any

PAPERS = ("tbme", "filterbank", "seqsleepnet", "stage-transition")


def experiment(paper: str) -> Any:
    """The paper's package: its TITLE, OUTPUTS (the first trains first), PROTOCOLS, STORED_OUTPUTS,
    and the MAIN_TABLE and MAIN_FIGURE that the page of results shows.

    OTHER_SOURCES may list outputs whose published figures come from another paper.
    WITHOUT_A_LICENCE says what can be done if its main dataset cannot be downloaded.
    """
    return import_module(f"sleepnet.experiments.{paper.replace('-', '_')}")
