"""The ICASSP paper's conclusions, tested."""

from functools import partial

import numpy as np

from sleepnet.experiments.stage_transition.systems import (
    ABLATIONS,
    ablated,
    matrices,
)
from sleepnet.reproduction import Claim, Output, Reproduction, Run, claims_table, run_script

CLAIMS = {
    "The stage-confusion task helps on its own": ("Confusion", "Neither"),
    "The stage-transition task helps on its own": ("Transition", "Neither"),
    "Both tasks beat neither": ("Both", "Neither"),
    "Both tasks beat stage confusion alone": ("Both", "Confusion"),
    "Both tasks beat stage transition alone": ("Both", "Transition"),
}

SHOWN_ON = ("sleep-edf",)


def runs(reproduction: Reproduction) -> dict[str, Run]:
    return {tasks: ablated(reproduction, tasks) for tasks in ABLATIONS}


def build(reproduction: Reproduction) -> list[Output]:
    def side(tasks: str) -> np.ndarray:
        return matrices(
            ablated(reproduction, tasks), reproduction.finished(ablated(reproduction, tasks))
        )

    claims = [
        Claim(text, partial(side, first), partial(side, second), metric="macro_f1")
        for text, (first, second) in CLAIMS.items()
    ]
    return [claims_table(reproduction, claims)]


if __name__ == "__main__":
    run_script(__file__)
