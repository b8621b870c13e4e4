"""A paper's table of parameters: as printed, and as used."""

from collections.abc import Mapping

from sleepnet.reports.tables import Table


def parameter_table(name: str, title: str, rows: Mapping[str, tuple[str, object]]) -> Table:
    """Each row maps a parameter to the printed value and ours."""
    cells = [
        {"Parameter": parameter, "Paper": printed, "Used here": str(used)}
        for parameter, (printed, used) in rows.items()
    ]
    return Table(name, title, cells, [dict(row) for row in cells])
