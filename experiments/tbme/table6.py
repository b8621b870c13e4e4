"""Table VI: the confusion matrix of the multitask 1-max CNN."""

from sleepnet.experiments.tbme.systems import system
from sleepnet.reproduction import Output, Run, Study, confusion_picture, confusion_table, run_script


def runs(study: Study) -> dict[str, Run]:
    return {"One-to-many + 1-max CNN": system(study, "One-to-many")}


def build(study: Study) -> list[Output]:
    return [
        confusion_table(
            study,
            "table6",
            "Table VI: the confusion matrix of the multitask 1-max CNN",
            runs(study),
        ),
        confusion_picture(study, "table6", runs(study)),
    ]


if __name__ == "__main__":
    run_script(__file__)
