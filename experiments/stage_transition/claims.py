"""The ICASSP paper's conclusions, tested."""

from functools import partial

import numpy as np

from sleepnet.experiments.stage_transition.systems import (
    ABLATIONS,
    ablated,
    matrices,
)
from sleepnet.reproduction import Claim, Output, Run, Study, claims_table, run_script

CLAIMS = {
    "The stage-confusion task helps on its own": ("Confusion", "Neither"),
    "The stage-transition task helps on its own": ("Transition", "Neither"),
    "Both tasks beat neither": ("Both", "Neither"),
    "Both tasks beat stage confusion alone": ("Both", "Confusion"),
    "Both tasks beat stage transition alone": ("Both", "Transition"),
}

SHOWN_ON = ("sleep-edf",)


def runs(study: Study) -> dict[str, Run]:
    return {tasks: ablated(study, tasks) for tasks in ABLATIONS}


def build(study: Study) -> list[Output]:
    def side(tasks: str) -> np.ndarray:
        return matrices(ablated(study, tasks), study.finished(ablated(study, tasks)))

    claims = [
        Claim(text, partial(side, first), partial(side, second), metric="macro_f1")
        for text, (first, second) in CLAIMS.items()
    ]
    return [claims_table(study, claims)]


if __name__ == "__main__":
    run_script(__file__)
