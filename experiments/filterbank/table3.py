"""Table III: confusion matrices with the learned bank."""

from sleepnet.experiments.filterbank.systems import all_systems
from sleepnet.reproduction import (
    Output,
    Reproduction,
    Run,
    confusion_picture,
    confusion_table,
    run_script,
)


def runs(reproduction: Reproduction) -> dict[str, Run]:
    return {
        row: run for row, run in all_systems(reproduction).items() if row.endswith("learned bank")
    }


def build(reproduction: Reproduction) -> list[Output]:
    return [
        confusion_table(
            reproduction,
            "table3",
            "Table III: confusion matrices with the learned bank",
            runs(reproduction),
        ),
        confusion_picture(reproduction, "table3", runs(reproduction)),
    ]


if __name__ == "__main__":
    run_script(__file__)
