"""Set several results in one table."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from sleepnet.api.arguments import PathLike, as_classes, as_list, as_path, one_of
from sleepnet.api.results import AnyResult, as_result
from sleepnet.errors import SleepnetError
from sleepnet.evaluation.metrics import HEADLINE
from sleepnet.files import require_replaceable, write_text
from sleepnet.reports.latex import latex
from sleepnet.reports.systems_table import systems_table
from sleepnet.reports.tables import Table, write_csv

if TYPE_CHECKING:
    import pandas as pd

_MARKS = ("## Agreement on ", "system,parameters,", r"\caption{Agreement on ")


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
        require_replaceable(file := _table_file("path", path), *_MARKS)
        if (suffix := file.suffix.lower()) == ".csv":
            write_csv(file, self._table.records)
        else:
            write_text(file, latex(self._table) if suffix == ".tex" else repr(self))


def _table_file(name: str, path: PathLike) -> Path:
    if (file := as_path(name, path)).suffix.lower() not in (".md", ".csv", ".tex"):
        raise SleepnetError(f"--{name} {path}: give a name that ends in .md, .csv or .tex.")
    return file


def table(
    results: Sequence[AnyResult | PathLike],
    *,
    baseline: AnyResult | PathLike | None = None,
    metric: str = "kappa",
    classes: int | None = None,
    out: PathLike | None = None,
) -> ResultTable:
    """Each result is a folder, or what `crossval` or `evaluate` returns.

    Args:
        baseline: the result from which each row's difference is taken. It gets a row too.
        metric: that of the difference: "kappa", "accuracy" or "macro_f1".
        classes: join the stages into 4, 3 or 2 classes.
        out: a file for the table, if it is to be written.
    """

    def place(given: object) -> int | Path:
        return id(given) if isinstance(given, AnyResult) else as_path("results", given).resolve()

    listed = {
        place(given): given
        for given in ([results] if isinstance(results, AnyResult) else as_list(results))
    }
    if baseline is not None and place(baseline) not in listed:
        listed = {place(baseline): baseline} | listed
    if not listed:
        raise SleepnetError("table needs at least one result.")
    read = {key: as_result(given) for key, given in listed.items()}
    first = None if baseline is None else read[place(baseline)]
    measure = one_of("metric", metric, HEADLINE), as_classes(classes)
    found = ResultTable(systems_table([*read.values()], first, *measure))
    if out is not None:
        found.save(_table_file("out", out))
    return found
