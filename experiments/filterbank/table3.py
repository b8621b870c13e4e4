"""Table III: confusion matrices with the learned bank."""

from sleepnet.experiments.filterbank.systems import all_systems
from sleepnet.reproduction import Output, Run, Study, confusion_picture, confusion_table, run_script


def runs(study: Study) -> dict[str, Run]:
    return {row: run for row, run in all_systems(study).items() if row.endswith("learned bank")}


def build(study: Study) -> list[Output]:
    return [
        confusion_table(
            study, "table3", "Table III: confusion matrices with the learned bank", runs(study)
        ),
        confusion_picture(study, "table3", runs(study)),
    ]


if __name__ == "__main__":
    run_script(__file__)
