"""How each model scores the ends of a recording: whole nights against pieces of twenty minutes."""

import logging
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ablations.options import as_printed, cohort_parser, folded
from ablations.tables import publish
from sleepnet.backends.compute import Compute
from sleepnet.cli.main import as_command
from sleepnet.datasets.cohort import ReadingOptions, cohort_of
from sleepnet.datasets.dataset import DatasetNight
from sleepnet.datasets.night_table import NightFiles
from sleepnet.errors import log
from sleepnet.evaluation.metrics import all_metrics, confusion
from sleepnet.inference.scorer import BadSignal, Scorer
from sleepnet.inference.scorers import open_network, scorer_of
from sleepnet.pretrained.catalogue import DEFAULT, PRETRAINED
from sleepnet.recipes.catalogue import recipe_for
from sleepnet.reports.tables import Table
from sleepnet.runs.execution import execute
from sleepnet.runs.run import MODEL_FILE, Run
from sleepnet.stages import ROLES, W

PIECE, END = 40, 9  # epochs


def _matrices(scorer: Scorer, source: DatasetNight) -> np.ndarray:
    """For the whole night and for its pieces: of all epochs, and of those near a cut."""
    assert source.plan
    plan = source.plan()
    whole = scorer.score(plan, bad=BadSignal.STAGED)
    rows = np.arange(len(whole.night) // PIECE * PIECE)
    pieces = [
        scorer.score(whole.night.take(own), bad=BadSignal.STAGED).stages
        for own in rows.reshape(-1, PIECE)
    ]
    reference, ends = whole.night.stages[rows], (rows + END) % PIECE < 2 * END
    return np.array(
        [
            [confusion(reference[part], found[part]) for part in (rows, ends)]
            for found in (whole.stages[rows], np.concatenate(pieces))
        ]
    )


def _row(model: str, nights: str, pairs: Iterable[tuple[Scorer, DatasetNight]]) -> dict[str, str]:
    (whole, whole_ends), (pieces, ends) = np.sum([_matrices(*pair) for pair in pairs], axis=0)

    def sleep_as_wake(matrix: np.ndarray) -> str:
        return f"{100 * matrix[W + 1 :, W].sum() / matrix[W + 1 :].sum():.1f}"

    return {
        "Model": f"`{model}`",
        "Nights": nights,
        "κ, whole": f"{all_metrics(whole)['kappa']:.3f}",
        "κ, pieces": f"{all_metrics(pieces)['kappa']:.3f}",
        "Sleep near a cut called wake, whole, %": sleep_as_wake(whole_ends),
        "The same in pieces, %": sleep_as_wake(ends),
    }


def main() -> None:
    parser = cohort_parser(__doc__)
    parser.add_argument("--night", type=Path, help="an EDF file, beside a .txt file of its stages")
    options, rows = parser.parse_args(), []
    log.setLevel(logging.ERROR)
    if path := options.night:
        listed = [NightFiles(path, hypnogram=path.with_suffix(".txt"), subject=path.stem)]
        (night,) = cohort_of(path.stem, listed, None, ReadingOptions(), path).nights
        for name in (DEFAULT, "seqsleepnet-mass"):
            rows.append(_row(name, f"`{path.stem}`", [(scorer_of(open_network(name)), night)]))
    dataset, title = folded(options.cohort, ROLES), f"`{as_printed(options.cohort)}`"
    for name in [name for name in PRETRAINED if name != DEFAULT]:
        scorer = scorer_of(open_network(name))
        rows.append(_row(name, title, ((scorer, night) for night in dataset.nights)))
    execute(
        [run := Run(dataset, "best", ROLES, recipe_for("best", "quick"))],
        Compute(jobs=options.jobs),
    )
    tested = [
        (scorer, night)
        for number, fold in enumerate(dataset.folds)
        for scorer in [scorer_of(open_network(run.fold_folder(number) / MODEL_FILE))]
        for night in dataset.nights_of(fold.test)
    ]
    rows.append(_row("best", f"{title}, five folds", tested))
    note = f"A piece has {PIECE} epochs, and the {END} at each of its ends are near a cut."
    heading = "Whole nights against pieces of 20 minutes"
    command = f"python -m ablations.ends {as_printed(options.cohort)}"
    command += f" --night {path.name}" if path else ""
    table = Table("ends", heading, rows, list(rows), [note])
    publish(options.out, "ends", dataset, heading, command, [table])


if __name__ == "__main__":
    raise SystemExit(as_command(main))
