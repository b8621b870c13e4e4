"""The ICASSP network and its ablations."""

from functools import partial

import numpy as np

from sleepnet.reproduction import (
    STAGES,
    UNSCORED,
    Measurement,
    Reproduction,
    Run,
    StagedEpochs,
    SystemRow,
)

NAME = "Stage-transition network"
METRICS = ("macro_f1", *(f"f1_{stage}" for stage in STAGES), "kappa")
# Whether each has the stage-confusion task and the stage-transition task.
ABLATIONS = {
    "Neither": (False, False),
    "Confusion": (True, False),
    "Transition": (False, True),
    "Both": (True, True),
}


def network(reproduction: Reproduction) -> Run:
    return reproduction.run("stage-transition", 1)


def ablated(reproduction: Reproduction, tasks: str) -> Run:
    confusion, transition = ABLATIONS[tasks]
    return reproduction.run("stage-transition", 1, confusion=confusion, transition=transition)


def from_sleep_onset(reproduction: Reproduction, epochs: int) -> tuple[np.ndarray, int]:
    """The rows that the figures show of the example night, and that night's first row."""
    night = np.flatnonzero(reproduction.example_night(network(reproduction)))
    asleep = reproduction.finished(network(reproduction)).reference[night] > 0
    return night[np.argmax(asleep) :][:epochs], int(night[0])


def matrices(run: Run, result: StagedEpochs) -> np.ndarray:
    """The authors' code does not test what is left over at the start of a night."""
    reference = result.reference.copy()
    for rows in result.stretches if run.recipe.name == "released" else ():
        reference[rows][: (rows.stop - rows.start) % run.recipe.window_epochs] = UNSCORED
    return result.matrices(reference=reference)


def line(row: str, run: Run) -> SystemRow:
    measure = partial(matrices, run)
    return SystemRow(row, run, lambda result: Measurement.of(measure(result)))
