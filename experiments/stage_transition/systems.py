"""The ICASSP network and its ablations."""

from functools import partial

import numpy as np

from sleepnet.reproduction import STAGES, UNSCORED, Line, Measured, Predictions, Run, Study

NAME = "Stage-transition network"
METRICS = ("macro_f1", *(f"f1_{stage}" for stage in STAGES), "kappa")
# Whether each has the stage-confusion task and the stage-transition task.
ABLATIONS = {
    "Neither": (False, False),
    "Confusion": (True, False),
    "Transition": (False, True),
    "Both": (True, True),
}


def network(study: Study) -> Run:
    return study.run("stage-transition", 1)


def ablated(study: Study, tasks: str) -> Run:
    confusion, transition = ABLATIONS[tasks]
    return study.run("stage-transition", 1, confusion=confusion, transition=transition)


def from_sleep_onset(study: Study, epochs: int) -> tuple[np.ndarray, int]:
    """The rows that the figures show of the example night, and that night's first row."""
    night = np.flatnonzero(study.example_night(network(study)))
    asleep = study.finished(network(study)).reference[night] > 0
    return night[np.argmax(asleep) :][:epochs], int(night[0])


def matrices(run: Run, result: Predictions) -> np.ndarray:
    """The authors' code does not test what is left over at the start of a night."""
    reference = result.reference.copy()
    for rows in result.stretches if run.recipe.name == "released" else ():
        reference[rows][: (rows.stop - rows.start) % run.recipe.window_epochs] = UNSCORED
    return result.matrices(reference=reference)


def line(row: str, run: Run) -> Line:
    measure = partial(matrices, run)
    return Line(row, run, lambda result: Measured.of(measure(result)))
