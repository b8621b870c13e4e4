"""What reviewing the doubtful epochs gains on a cohort, and how fast the review page is."""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.browser import chromium, laptop_page, open_review
from benchmarks.options import as_printed, folded
from benchmarks.tables import publish
from sleepnet.cli.main import main as sleepnet
from sleepnet.evaluation.metrics import confusion, summary
from sleepnet.evaluation.predictions import Predictions
from sleepnet.recipes.catalogue import recipe_for
from sleepnet.reports.tables import Table
from sleepnet.runs.execution import execute
from sleepnet.runs.run import Run

_DRAWS, _OPENINGS, _MOVES = 100, 5, 100
# From the key to the end of the frame that shows the next epoch.
_TIME_A_MOVE = """async () => {
    const began = performance.now();
    document.body.dispatchEvent(new KeyboardEvent("keydown", {key: "ArrowRight", bubbles: true}));
    await new Promise(done => requestAnimationFrame(() => setTimeout(done)));
    return performance.now() - began;
}"""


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
    execute([run], jobs=jobs)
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
    command = f"python -m benchmarks.review --cohort {as_printed(listing)}"
    publish(out, "review", dataset, "Reviewing the doubtful epochs", command, [table])


def speed(night: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        if sleepnet(["score", str(night), "--review", "--out", folder]):
            raise SystemExit(2)
        path, openings = Path(folder, f"{night.stem}-review.html"), []
        for _ in range(_OPENINGS):
            page, began = laptop_page(browser), time.perf_counter()
            open_review(page, path)
            openings.append(1000 * (time.perf_counter() - began))
        moves = [page.evaluate(_TIME_A_MOVE) for _ in range(_MOVES)]
        print(f"The page has {path.stat().st_size / 1e6:.1f} MB.")
    for name, times in (("Opening it", openings), ("A move to the next epoch", moves)):
        print(f"{name}: median {statistics.median(times):.0f} ms, longest {max(times):.0f} ms.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--night", type=Path, help="time the page of this recording")
    parser.add_argument("--cohort", help="cross-validate on this cohort")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("results"))
    options = parser.parse_args()
    if not (options.night or options.cohort):
        parser.error("give --night or --cohort")
    if options.night:
        speed(options.night)
    if options.cohort:
        gain(options.cohort, options.jobs, options.out)


if __name__ == "__main__":
    main()
