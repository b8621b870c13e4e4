"""Set several results in one table."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sleepnet.api.arguments import PathLike, as_list, as_path, one_of
from sleepnet.api.results import Tested, as_result
from sleepnet.errors import SleepnetError
from sleepnet.evaluation.metrics import HEADLINE
from sleepnet.files import write_text
from sleepnet.reports.latex import latex
from sleepnet.reports.systems_table import systems_table
from sleepnet.reports.tables import Table, write_csv

if TYPE_CHECKING:
    import pandas as pd


class ResultTable:
    """One row for each system. It prints as Markdown."""

    def __init__(self, table: Table) -> None:
        self._table = table

    def __repr__(self) -> str:
        return self._table.markdown()

    def to_dataframe(self) -> "pd.DataFrame":
        """The columns of the CSV, with every metric as a fraction."""
        import pandas as pd

        return pd.DataFrame(self._table.records)

    def save(self, path: PathLike) -> None:
        """The name ends in .md, .csv or .tex."""
        suffix = (file := as_path("out", path)).suffix.lower()
        if suffix == ".csv":
            write_csv(file, self._table.records)
        elif suffix in (".md", ".tex"):
            write_text(file, latex(self._table) if suffix == ".tex" else repr(self))
        else:
            raise SleepnetError(f"--out {path}: give a name that ends in .md, .csv or .tex.")


def table(
    results: Sequence[Any],
    *,
    baseline: Any = None,
    metric: str = "kappa",
    out: PathLike | None = None,
) -> ResultTable:
    """Each result is a folder, or what `crossval` or `evaluate` returns.

    Args:
        baseline: the result from which each row's difference is taken. It gets a row too.
        metric: that of the difference: "kappa", "accuracy" or "macro_f1".
        out: a file for the table, if it is to be written.
    """

    def place(given: Any) -> int | Path:
        return id(given) if isinstance(given, Tested) else as_path("results", given).resolve()

    listed = {
        place(given): given
        for given in ([results] if isinstance(results, Tested) else as_list(results))
    }
    if baseline is not None and place(baseline) not in listed:
        listed = {place(baseline): baseline} | listed
    if not listed:
        raise SleepnetError("table needs at least one result.")
    read = {key: as_result(given) for key, given in listed.items()}
    first = None if baseline is None else read[place(baseline)]
    found = ResultTable(systems_table([*read.values()], first, one_of("metric", metric, HEADLINE)))
    if out is not None:
        found.save(out)
    return found
