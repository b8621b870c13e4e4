"""Table VI: the confusion matrix of the multitask 1-max CNN."""

from sleepnet.experiments.tbme.systems import system
from sleepnet.reproduction import (
    Output,
    Reproduction,
    Run,
    confusion_picture,
    confusion_table,
    run_script,
)


def runs(reproduction: Reproduction) -> dict[str, Run]:
    return {"One-to-many + 1-max CNN": system(reproduction, "One-to-many")}


def build(reproduction: Reproduction) -> list[Output]:
    return [
        confusion_table(
            reproduction,
            "table6",
            "Table VI: the confusion matrix of the multitask 1-max CNN",
            runs(reproduction),
        ),
        confusion_picture(reproduction, "table6", runs(reproduction)),
    ]


if __name__ == "__main__":
    run_script(__file__)
