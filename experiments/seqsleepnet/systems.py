"""The sequence models that the SeqSleepNet paper compares."""

from sleepnet.reproduction.study import Study
from sleepnet.training.recipe import sequence
from sleepnet.training.run import Run

LENGTHS = (10, 20, 30)


def seqsleepnet(study: Study, length: int = 20, depth: int = 1) -> Run:
    return study.run("seqsleepnet", depth=depth, **sequence(length))


def deepsleepnet(study: Study, length: int = 20) -> Run:
    return study.run("e2e-deepsleepnet", **sequence(length))
