"""Test a paper's conclusions on our runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sleepnet.datasets.named import title_of
from sleepnet.evaluation.bootstrap import MIN_SUBJECTS, paired_difference, verdict
from sleepnet.reports.tables import Table, heading, interval, number, printed_scale
from sleepnet.reproduction.comparison import left_out
from sleepnet.reproduction.reproduction import NotTrainedError, Reproduction
from sleepnet.runs.run import Run

MARGIN = 0.01  # "matters little" means under one point, the tolerance of "reproduced"
# A shortened or changed training cannot judge a paper. It only shows what its own budget gives.
_SHOWED = {
    "holds": "ahead at this budget",
    "reversed": "behind at this budget",
    "undecided": "unclear at this budget",
}
_MARGIN_SHOWED = _SHOWED | {"holds": "close at this budget", "reversed": "apart at this budget"}

Side = Run | Callable[[], np.ndarray]  # a run, or its confusion matrices by some other rule


@dataclass(frozen=True)
class Claim:
    """`first` beats `second`; with a `margin`, they differ by less than that.

    `published` names two rows of `published.csv` as (table, row, row), or one that holds the
    difference itself as (table, row).
    """

    text: str
    first: Side
    second: Side
    published: tuple[str, ...] = ()
    metric: str = "accuracy"
    margin: float | None = None


def claims_table(reproduction: Reproduction, claims: Sequence[Claim]) -> Table:
    table = Table("claims", "The paper's conclusions, tested on these runs", [], [])
    lacking, why = [], "not released" if reproduction.is_rescored else "pending"
    for claim in claims:
        (printed, data), scale = _published(reproduction, claim), printed_scale(claim.metric)
        test = f"within ±{claim.margin * scale:g}" if claim.margin else "above 0"
        record = {"claim": claim.text, "metric": claim.metric, "test": test, "published": printed}
        record["published_on"] = data
        try:
            first, second = (
                reproduction.finished(side).matrices() if isinstance(side, Run) else side()
                for side in (claim.first, claim.second)
            )
        except NotTrainedError:
            ours, outcome, numbers = {}, why, {}
        else:
            difference = paired_difference(first, second, claim.metric)
            ours = {
                "Ours": number(difference.value, claim.metric, "+"),
                "95 % interval": interval(difference, claim.metric, "+"),
            }
            outcome = verdict(difference, len(first), claim.margin)
            if not reproduction.is_whole:
                outcome = (_MARGIN_SHOWED if claim.margin else _SHOWED).get(outcome, outcome)
            numbers = {"ours": difference.value, "low": difference.low, "high": difference.high}
        table.records.append(
            record | {k: v * scale for k, v in numbers.items()} | {"verdict": outcome}
        )
        names = {"Claim": claim.text, "Difference in": heading(claim.metric)}
        cells = names | {"Must be": test, "Published": "", "Ours": "", "95 % interval": ""}
        if ours:
            table.rows.append(cells | ours | {"On this data": outcome})
        else:
            lacking.append(claim.text)
        if printed is not None and ours and reproduction.has_published():
            table.rows[-1]["Published"] = f"{printed:+z.1f}"
        elif printed is not None:
            apart = table.parts.setdefault("Published differences with none of ours to compare", [])
            apart.append(names | {"Published": f"{printed:+z.1f}", "Data": data})
    table.notes += [left_out(lacking, why)] if lacking else []
    if reproduction.is_whole:
        table.notes.append(
            "A claim holds if its whole interval passes the test, is reversed if the whole "
            "interval fails it, and is otherwise undecided."
        )
    else:
        table.notes.append(
            "These runs are not the paper's whole training, so they give no verdict on its claims. "
            "The last column says only where the first-named system stood at this budget."
        )
    table.notes.append(
        "Differences are in points, paired by subject. The intervals cover the choice of subjects, "
        "not of seeds, and are not corrected for the number of claims. Nothing is decided with "
        f"fewer than {MIN_SUBJECTS} subjects."
    )
    return table


def _published(reproduction: Reproduction, claim: Claim) -> tuple[float | None, str]:
    """The difference, and the title of its dataset, on which the paper must have both sides."""
    published, (table, *names) = reproduction.published, claim.published or ("",)
    for dataset in (reproduction.kind, *published.datasets) if names else ():
        rows = [published.rows.get((table, dataset, name)) for name in names]
        if len(values := [float(row.values[claim.metric]) for row in rows if row]) == len(names):
            return round(values[0] - sum(values[1:]), 3), title_of(dataset)
    return None, ""
