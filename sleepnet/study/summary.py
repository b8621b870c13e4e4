"""The summary and the index of a study's folder. The summary often leaves the lab."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Mapping
from pathlib import Path
from urllib.parse import quote

from sleepnet.datasets.names import INDEX, SUMMARY
from sleepnet.errors import SleepnetError, log
from sleepnet.files import begins_with, sha256
from sleepnet.reports.html import write_page
from sleepnet.reports.night_report import statistic_text
from sleepnet.reports.tables import write_csv
from sleepnet.study.folder import REPORT, REVIEW, TABLE, StudyFolder
from sleepnet.study.jobs import DOUBTFUL_BELOW, lines_of_periods
from sleepnet.study.record import FAILED, SCORED, NightRecord, StudyRecord, SummaryLine

ID_PREFIX = "id-"  # or a spreadsheet might take it for a number
_TITLE = "Nights of this study"
_FIRST = ("night", "status", "source")
_ALWAYS = ("period", "review", "doubtful_pct", "undefined")
# The folders of a path. A name may have spaces, but ends in none, and holds no colon.
_FOLDERS = re.compile(r"(?<![\w.)/\\])(?:[A-Za-z]:|\.\.?)?[/\\](?:[^/\\\n:]*[^/\\\s:][/\\])+")
_MONTHS = "jan|feb|m[aä]r|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz]"
_DATE = re.compile(
    rf"(?i)\b\d{{1,4}}[-/.]\d\d?[-/.]\d{{2,4}}|\d[-. ]*(?:{_MONTHS})[a-z]*[-., ]*\d\d"
    rf"|\b(?:{_MONTHS})[a-z]*\.? \d\d?,? \d{{4}}"
)
_OF_A_DATE = re.compile(r"(?i)(?<![a-z])(date|datum|dob|birth)")


def without_paths(text: str) -> str:
    """A folder's name may identify a patient, or a lab."""
    return _FOLDERS.sub("", text)


class Summary:
    """Any summary that would lose something moves to outdated/ first."""

    def __init__(self, record: StudyRecord, nights: int, *, dates: bool) -> None:
        self._record, self._folder, self._dates = record, StudyFolder(record.folder), dates
        self.path, self.index = self._folder.file(SUMMARY, TABLE), self._folder.file(INDEX, REPORT)
        self.rows: list[SummaryLine] = []
        self.is_written = (
            bool(record.summary) or not self.path.exists() or _looks_like_ours(self.path)
        )
        if not self.is_written:
            problem = f"{self.path}: exists and is not sleepnet's."
            if nights > 1:
                raise SleepnetError(f"{problem} Choose another --out.")
            log.warning(f"{problem} No summary is written.")
        self._has_index = (
            not self.index.exists()
            or not self.index.stat().st_size
            or begins_with(self.index, _TITLE)
        )
        if not self._has_index:
            log.warning(f"{self.index}: exists and is not sleepnet's. No index is written.")

    def keep_if_it_has_more_than(self, current: Collection[str]) -> None:
        """Call it before the first change, with the nights whose lines will stay."""
        self._keep_if_edited()
        if self.is_written and self.path.is_file():
            lines = csv.DictReader(io.StringIO(self.path.read_text("utf-8")))
            if any(n["status"] == SCORED and n["night"].lstrip("'") not in current for n in lines):
                self._folder.retire(self.path)

    def _keep_if_edited(self) -> None:
        if self.is_written and self.path.is_file() and sha256(self.path) != self._record.summary:
            log.warning(f"{self.path}: was edited. It is now {self._folder.retire(self.path)}.")

    def write(self, nights: Mapping[str, NightRecord]) -> None:
        """Each night's `line` is as it stands now."""
        ours = {key for own in nights.values() for row in lines_of_periods(own.line) for key in row}
        ours |= {*_FIRST, *_ALWAYS, "subject", "night_id", "error"}
        by_night = {name: self._rows(name, nights[name], ours) for name in sorted(nights)}
        self.rows = [row for rows in by_night.values() for row in rows]
        about = dict.fromkeys(key for own in nights.values() for key in self._about(own, ours))
        if self.is_written and self.rows:
            self._keep_if_edited()
            columns = {**dict.fromkeys(_FIRST), **about, **dict.fromkeys(_ALWAYS[:-1])}
            self.rows = [columns | row | {"undefined": row.get("undefined")} for row in self.rows]
            write_csv(self.path, self.rows)
            self._record.note_summary(sha256(self.path))
        if self._has_index and self.rows:
            self._write_index(by_night, nights, [key for key in about if key != "source"])

    def _about(self, night: NightRecord, ours: Collection[str]) -> SummaryLine:
        found = {key: value for key, value in night.about.items() if key != "columns"}
        for title, cell in night.about.get("columns", {}).items():
            is_date = _DATE.search(cell) or _OF_A_DATE.search(title)
            key = f"table_{title}" if title.casefold() in ours or title in ours else title
            found[key] = "" if is_date and not self._dates else without_paths(cell)
        return found

    def _rows(self, name: str, night: NightRecord, ours: Collection[str]) -> list[SummaryLine]:
        line = {key: value for key, value in night.line.items() if key != "date" or self._dates}
        line |= {key: without_paths(line[key]) for key in ("error", "warnings") if key in line}
        line |= {"night_id": ID_PREFIX + night.identity} if night.identity else {}
        return [{"night": name} | self._about(night, ours) | own for own in lines_of_periods(line)]

    def _write_index(
        self,
        rows: Mapping[str, list[SummaryLine]],
        nights: Mapping[str, NightRecord],
        columns: list[str],
    ) -> None:
        def shown(name: str) -> SummaryLine:
            first, files = rows[name][0], nights[name].files
            is_scored = first["status"] == SCORED
            links = {
                e: f"./{quote(name + e)}" if is_scored and e in files else None
                for e in (REPORT, REVIEW)
            }
            sleep = sum(row.get("total_sleep_time_min") or 0 for row in rows[name])
            doubtful = first.get("doubtful_pct")
            return {
                "name": name,
                "status": first["status"],
                "own": [first.get(key) or "" for key in columns],
                "doubtful": "" if doubtful is None else statistic_text("pct", doubtful),
                "review": first.get("review") or "",
                "sleep": statistic_text("min", sleep) if is_scored else "",
                "notes": [
                    *filter(None, (first.get("error") or first.get("warnings") or "").split(" | "))
                ],
                "report": links[REPORT],
                "page": links[REVIEW],
            }

        def doubt(name: str) -> tuple[bool, float]:
            """A night that has failed needs a look before any other."""
            return rows[name][0]["status"] != FAILED, -(rows[name][0].get("doubtful_pct") or -1)

        listed = list(map(shown, sorted(rows, key=doubt)))
        counts = Counter(own["status"] for own in listed)
        write_page(
            self.index,
            "index.html",
            title=_TITLE,
            nights=listed,
            columns=columns,
            counts=counts,
            below=DOUBTFUL_BELOW,
        )


def _looks_like_ours(path: Path) -> bool:
    """Also after a spreadsheet has saved it."""
    with path.open("rb") as file:
        start = file.read(64).replace(b"\0", b"")
    return not start or bool(re.match(rb"\W*night\W+status\b", start))
