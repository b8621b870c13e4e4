"""One row of a table, at the limits of its verdicts."""

import pytest

from sleepnet.evaluation.bootstrap import Estimate
from sleepnet.reports.tables import Table
from sleepnet.reproduction.verdicts import (
    APART,
    INTERVALS,
    NOT_COMPARABLE,
    RESCORED,
    JudgedRow,
    Measurement,
    PublishedRow,
)

PRINTED = {"accuracy": "80.0", "kappa": "0.70", "macro_f1": "70.0", "sensitivity": "60.0", "W": "9"}


def shown(status, comparable=True, count=9, **ours):
    values = {"accuracy": 0.8, "kappa": 0.7, "macro_f1": 0.7, "sensitivity": 0.6} | ours
    measured = Measurement(
        {m: Estimate(v, v - 0.1, v + 0.1) for m, v in values.items()}, 5, {"W": count}
    )
    printed = PublishedRow("t", "sleep-edf", "A", False, PRINTED)
    entry = JudgedRow("A", list(values), measured, printed, comparable, status)
    entry.add_rows(
        table := Table("t", "", [], entry.records(), [], {INTERVALS: [], APART: []}), "System"
    )
    return table


@pytest.mark.parametrize(
    ("status", "ours", "verdict"),
    [
        (NOT_COMPARABLE, {"accuracy": 0.81, "kappa": 0.685, "sensitivity": 0.1}, "reproduced"),
        (NOT_COMPARABLE, {"accuracy": 0.7899}, "not reproduced"),
        (NOT_COMPARABLE, {"macro_f1": 0.7101}, "not reproduced"),
        (NOT_COMPARABLE, {"kappa": 0.7151}, "not reproduced"),
        (RESCORED, {"accuracy": 0.80095, "kappa": 0.6905, "count": 10}, "re-scored, matches"),
        (RESCORED, {"sensitivity": 0.5989}, "re-scored, differs"),
        (RESCORED, {"kappa": 0.7105}, "re-scored, differs"),
        (RESCORED, {"count": 7}, "re-scored, differs"),
        (RESCORED, {"comparable": False}, "re-scored"),
    ],
)
def test_verdicts(status, ours, verdict):
    assert shown(status, **ours).rows[0]["Verdict"] == verdict


def test_the_records_and_the_rows_hold_the_same_figures():
    table = shown(NOT_COMPARABLE, accuracy=0.80456)
    assert [row["Accuracy"] for row in table.rows] == ["80.46", "80.0", "+0.46"]
    assert table.parts == {
        INTERVALS: [table.parts[INTERVALS][0] | {"κ": "0.600 to 0.800"}],
        APART: [],
    }
    first, *_, other, count = table.records
    figures = [first[key] for key in ("ours", "low", "high", "published", "difference", "epochs")]
    assert figures == pytest.approx([80.456, 70.456, 90.456, 80, 0.456, 5])
    assert (first["verdict"], other["verdict"], count["verdict"]) == ("reproduced", "", "")
    assert (count["metric"], count["ours"], count["published"]) == ("predicted_W", 9, 9)
    apart = shown(NOT_COMPARABLE, comparable=False, accuracy=0.80456)
    assert [row["Accuracy"] for row in (*apart.rows, *apart.parts[APART])] == ["80.5", "80.0"]
