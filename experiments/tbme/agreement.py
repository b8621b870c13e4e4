"""Sections II-A and VI-A: how stages persist, and where the schemes agree."""

import numpy as np

from sleepnet.experiments.tbme.systems import schemes
from sleepnet.reproduction import (
    UNSCORED,
    Output,
    Reproduction,
    Run,
    metric_table,
    run_script,
    share_row,
)


def runs(reproduction: Reproduction) -> dict[str, Run]:
    return schemes(reproduction)


def build(reproduction: Reproduction) -> list[Output]:
    run = runs(reproduction)["One-to-many"]
    results = {scheme: reproduction.finished(own) for scheme, own in runs(reproduction).items()}
    ours = results["One-to-many"]
    truth, steady = ours.reference, ~ours.transitions()

    def matches(stages: np.ndarray, distance: int) -> tuple[np.ndarray, np.ndarray]:
        return stages == ours.neighbour(distance), ours.neighbour(distance) != UNSCORED

    # Each row is the share of its second set of epochs that lies in its first.
    shares = {
        "Adjacent epochs with the same stage": matches(truth, 1),
        "Epochs two apart with the same stage": matches(truth, 2),
        "Non-transition epochs": (steady, truth != UNSCORED),
    }
    for scheme in ("One-to-one", "Many-to-one"):
        other = results[scheme].stages
        differ = steady & (other != ours.stages)
        shares[f"One-to-many agrees with {scheme.lower()}"] = ~differ, steady
        shares[f"One-to-many is right where {scheme.lower()} differs"] = (
            ours.stages == truth,
            differ,
        )
        shares[f"{scheme} is right where they differ"] = other == truth, differ
    for target, distance in (("own epoch", 0), ("left neighbour", -1), ("right neighbour", 1)):
        shares[f"Many-to-one against the {target}"] = matches(
            results["Many-to-one"].stages, distance
        )
    lines = [share_row(row, run, *sets) for row, sets in shares.items()]
    note = "The rows that set two schemes against each other count non-transition epochs only."
    return [
        metric_table(
            reproduction,
            "agreement",
            "Sections II-A and VI-A: how stages persist, and where the schemes agree",
            lines,
            ["share"],
            [note],
        )
    ]


if __name__ == "__main__":
    run_script(__file__)
