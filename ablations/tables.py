"""Tables that set systems against one of them, subject by subject."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sleepnet.datasets.dataset import Dataset
from sleepnet.evaluation.bootstrap import estimates, paired_difference
from sleepnet.reports.tables import Table, interval, number
from sleepnet.reproduction.findings import Conditions
from sleepnet.reproduction.index import register
from sleepnet.runs.run import Run


@dataclass(frozen=True)
class System:
    name: str
    matrices: np.ndarray
    seconds: float

    @classmethod
    def of(cls, name: str, run: Run) -> "System":
        return cls(name, run.predictions().matrices(), sum(run.training_seconds()))


def paired_table(name: str, title: str, entries: Sequence[System]) -> Table:
    note = (
        "Intervals are 95 %, over subjects, and differences are paired. Training time "
        "is wall-clock time, summed over the folds."
    )
    table = Table(name, title, [], [], [note])
    for entry in entries:
        values = estimates(entry.matrices)
        gap = paired_difference(entry.matrices, entries[0].matrices, "kappa")
        is_other = entry is not entries[0]
        table.rows.append(
            {
                "System": entry.name,
                "κ": number(values["kappa"].value, "kappa"),
                "95 % interval": interval(values["kappa"], "kappa"),
                "κ minus the first row's": number(gap.value, "kappa", "+") if is_other else "",
                "Its 95 % interval": interval(gap, "kappa", "+") if is_other else "",
                "Accuracy": number(values["accuracy"].value, "accuracy"),
                "Macro F1": number(values["macro_f1"].value, "macro_f1"),
                "Training, s": f"{entry.seconds:.0f}",
            }
        )
        table.records.append(
            {"system": entry.name}
            | {f"kappa_{part}": value for part, value in vars(values["kappa"]).items()}
            | {f"difference_{part}": value for part, value in vars(gap).items()}
            | {metric: values[metric].value for metric in ("accuracy", "macro_f1")}
            | {"training_seconds": entry.seconds}
        )
    return table


def publish(
    root: Path, name: str, dataset: Dataset, title: str, command: str, tables: Sequence[Table]
) -> None:
    folder = root / name / dataset.name
    stamp = f"{dataset.title} · recipe quick · development figures"
    for table in tables:
        table.notes.insert(0, f"{stamp}.")
        table.write(folder)
        print(table.markdown())
    conditions = Conditions(simulated=dataset.simulated, quick=True, development=True)
    register(root, folder, title, stamp, command, [f"{t.name}.md" for t in tables], conditions)
