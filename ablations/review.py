"""What reviewing the doubtful epochs gains on a cohort."""

import statistics
from pathlib import Path

import numpy as np

from ablations.options import as_printed, cohort_parser, folded
from ablations.tables import publish
from sleepnet.backends.compute import Compute
from sleepnet.cli.main import as_command
from sleepnet.evaluation.metrics import confusion, summary
from sleepnet.evaluation.predictions import Predictions
from sleepnet.recipes.catalogue import recipe_for
from sleepnet.reports.tables import Table
from sleepnet.runs.execution import execute
from sleepnet.runs.run import Run

_DRAWS = 100


def kappa_after_review(result: Predictions, certainty: np.ndarray, share: float) -> float:
    """In each night, as on the page, the least certain share takes the technician's stage."""
    stages = result.stages
    for night in np.unique(result.night):
        rows = np.flatnonzero(result.night == night)
        chosen = rows[np.argsort(certainty[rows])[: int(np.ceil(share * len(rows)))]]
        stages[chosen] = result.reference[chosen]
    return summary(confusion(result.reference, stages))["kappa"]


def gain(listing: str, jobs: int, out: Path) -> None:
    dataset = folded(listing)
    run = Run(dataset, "best", dataset.roles, recipe_for("best", "quick"))
    execute([run], Compute(jobs=jobs))
    result, rng = run.predictions(), np.random.default_rng(0)
    confidence = result.probabilities.max(axis=1)
    records = [
        {
            "Reviewed": f"{100 * share:.0f} %",
            "κ, least certain epochs": kappa_after_review(result, confidence, share),
            "κ, random epochs": statistics.mean(
                kappa_after_review(result, rng.random(len(confidence)), share)
                for _ in range(_DRAWS)
            ),
        }
        for share in (0.0, 0.1, 0.2)
    ]
    rows = [{k: v if isinstance(v, str) else f"{v:.3f}" for k, v in r.items()} for r in records]
    note = f"`best`, seed 0, five folds. The random column is the mean of {_DRAWS} draws."
    table = Table("review", "When some epochs take the technician's stage", rows, records, [note])
    command = f"python -m ablations.review {as_printed(listing)}"
    publish(out, "review", dataset, "Reviewing the doubtful epochs", command, [table])


def main() -> None:
    options = cohort_parser(__doc__).parse_args()
    gain(options.cohort, options.jobs, options.out)


if __name__ == "__main__":
    raise SystemExit(as_command(main))
