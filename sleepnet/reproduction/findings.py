"""The sections of the page of results, as blocks of Markdown."""

import csv
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from sleepnet.papers import experiment
from sleepnet.reports.tables import Rows, grid, heading, number, printed_scale
from sleepnet.reproduction.symbols import Glossary

_METRICS = ("accuracy", "kappa", "macro_f1")
# For each of the `Conditions`, what a reader must know wherever it holds.
_LIMITS = {
    "simulated": "Figures marked SIMULATED come from made-up signals, and say nothing about sleep.",
    "rescored": "Re-scored figures are the authors' own stored outputs, sent through our voting "
    "and metrics. They check our evaluation, and not our training.",
    "not_comparable": "Figures marked not comparable come from other data or another training "
    "than the paper's, so no published figure stands beside them.",
    "quick": "The recipe `quick` trains narrow networks, with an optimiser of its own. It "
    "shows which system was ahead at that budget, and gives no verdict on a paper's claim.",
    "development": "Development figures come from the cohort on which the settings were "
    "tuned, so expect somewhat lower ones on new subjects.",
}
_READING = (
    "All metrics but κ are in per cent. A claim is tested by the difference of two systems, paired "
    "by subject. Its interval covers the choice of subjects but not of seeds, and is not corrected "
    "for the number of claims."
)


@dataclass(frozen=True)
class Conditions:
    """Attributes:
    not_comparable: whether a paper's tables come from other data or another training.
    development: whether the settings were tuned on this cohort.
    """

    simulated: bool = False
    rescored: bool = False
    not_comparable: bool = False
    quick: bool = False
    development: bool = False


@dataclass(frozen=True)
class Folder:
    """One command's results, with what its `about.json` says of them."""

    path: Path
    files: tuple[str, ...]
    title: str
    stamp: str
    command: str
    conditions: Conditions

    @property
    def topic(self) -> str:
        return self.path.parent.name

    def target(self, name: str) -> str:
        return f"(<{self.topic}/{self.path.name}/{name}>)"

    def measured(self, table: str) -> list[dict[str, str]]:
        """The records of a table that hold a figure of ours."""
        with (
            suppress(OSError, ValueError, csv.Error),
            (self.path / f"{table}.csv").open(encoding="utf-8", newline="") as file,
        ):
            return [record for record in csv.DictReader(file) if record.get("ours")]
        return []

    def sources(self) -> list[str]:
        links = ", ".join(f"[{name}]{self.target(name)}" for name in self.files)
        return [f"Files: {links}.", f"    {self.command}"]


def limits(folders: Sequence[Folder]) -> list[str]:
    said = [text for key, text in _LIMITS.items() if any(vars(f.conditions)[key] for f in folders)]
    return ["## How to read this page", "\n".join(f"- {text}" for text in (*said, _READING))]


def paper_section(paper: str, folders: Sequence[Folder], glossary: Glossary) -> list[str]:
    if not folders:
        return []
    package = experiment(paper)
    # The paper's own data comes first, and then the fuller training.
    folders = sorted(folders, key=lambda f: (f.conditions.not_comparable, f.conditions.quick))
    blocks, (picture, caption) = [f"## {package.TITLE}"], package.MAIN_FIGURE
    shown = next((folder for folder in folders if picture in folder.files), None)
    for folder in folders:
        blocks.append(f"### {folder.stamp}")
        with suppress(KeyError, ValueError, TypeError):  # a table that was edited keeps its link
            grids = _headline(folder.measured(package.MAIN_TABLE)) + _claims(folder)
            blocks += [*filter(None, [glossary.explain(grids)]), *grids]
        if folder is shown:
            blocks += [f"![{caption}]{folder.target(picture)}", f"*{caption}.*"]
        blocks += folder.sources()
    return blocks


def other_section(folder: Folder) -> list[str]:
    """A benchmark, with the first grid of its first table."""
    first = next((name for name in folder.files if name.endswith(".md")), "")
    grids: list[str] = []
    with suppress(OSError, ValueError):
        text = (folder.path / first).read_text(encoding="utf-8")
        grids = [block.strip() for block in text.split("\n\n") if block.startswith("|")]
    return [f"## {folder.title}", f"{folder.stamp}.", *grids[:1], *folder.sources()]


def _headline(records: Sequence[dict[str, str]]) -> list[str]:
    rows: dict[str, dict[str, str]] = {}
    for record in records:
        if (metric := record["metric"]) in _METRICS:
            row = rows.setdefault(record["row"], {"System": record["row"]})
            is_compared = bool(record["difference"])  # only a comparable figure has one
            ours = float(record["ours"]) / printed_scale(metric)
            row[heading(metric)] = number(ours, metric, is_compared=is_compared)
            if is_compared:
                printed = _figure(record["published"], metric)
                # Most papers print κ with two digits.
                shown = printed.removesuffix("0") if metric == "kappa" else printed
                row[f"{heading(metric)}, published"] = shown
    remarks = {record["row"]: record.get("remark", "") for record in records}
    return [grid([row | {"Remark": remarks[name]} for name, row in rows.items()])] if rows else []


def _claims(folder: Folder) -> list[str]:
    rows: Rows = []
    for record in folder.measured("claims"):
        ours, low, high = (
            _figure(record[key], record["metric"], "+") for key in ("ours", "low", "high")
        )
        rows.append(
            {
                "Claim": record["claim"],
                "Difference in": heading(record["metric"]),
                "Difference": ours,
                "95 % interval": f"{low} to {high}" if low else "",
                "Outcome": record["verdict"],
            }
        )
    return [grid(rows)] if rows else []


def _figure(printed: str, metric: str, sign: str = "") -> str:
    return number(float(printed) / printed_scale(metric), metric, sign) if printed else ""
