"""Text tables as people, Windows and spreadsheets save them. The one place that decodes text."""

import codecs
import csv
import io
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from sleepnet.errors import SleepnetError
from sleepnet.files import require_file

MAX_TEXT_BYTES = 32 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Row:
    line: int
    cells: tuple[str, ...]

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


def read_text(path: Path, limit: int = MAX_TEXT_BYTES) -> str:
    if require_file(path) > limit:
        raise SleepnetError(
            f"{path}: is over the limit of {limit // 2**20} MB for a text file. "
            "Check that it is the right file."
        )
    raw = path.read_bytes()
    marked = [encoding for mark, encoding in _MARKS if raw.startswith(mark)][:1]
    if not marked and raw.count(0) > len(raw) // 3:
        marked = ["utf-16-be" if raw[::2].count(0) > raw[1::2].count(0) else "utf-16-le"]
    # Part UTF-8 and part not: Windows-1252 would decode it, and garble the names.
    has_utf8 = not raw.decode("utf-8", errors="ignore").isascii()
    for encoding in marked or (["utf-8"] if has_utf8 else ["cp1252"]):
        try:
            text = raw.decode(encoding).replace("\ufeff", "").rstrip("\x1a\0")
        except UnicodeError:
            continue
        if not re.search(r"[\x00-\x08]", text):
            return re.sub(r"\r+\n|\r", "\n", text)
    raise SleepnetError(f"{path}: not a text file that can be read. Save it as CSV in UTF-8.")


def plain(text: str) -> str:
    """Lower case, without accents, with single spaces between words."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    kept = "".join(char for char in letters if unicodedata.category(char) not in ("Mn", "Cf"))
    return " ".join(kept.replace("_", " ").split())


def split_rows(text: str, path: Path, delimiter: str | None = None) -> list[Row]:
    """The rows of a table, with cells trimmed, and blank lines and comments left out."""
    if declared := re.match(r"\"?sep=(.)\"?\n", text):
        delimiter, text = declared[1], "\n" + text[declared.end() :]
    delimiter = delimiter or _delimiter(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for cells in reader:
            trimmed = tuple(cell.strip() for cell in cells)
            comment = bool(trimmed) and re.match(r"#\s+\w", trimmed[0]) and not any(trimmed[1:])
            if any(trimmed) and not comment:
                rows.append(Row(reader.line_num, trimmed))
    except csv.Error as error:
        raise SleepnetError(
            f"{path}, line {reader.line_num}: {error}. Save the file as CSV again."
        ) from error
    return rows


def _delimiter(text: str) -> str:
    lines = [re.sub(r'"[^"]*"', "", line) for line in text.split("\n") if line.strip()]
    lines = lines[:: len(lines) // 500 + 1]
    # The comma comes last: where another mark splits most lines, commas are decimal.
    for mark in "\t;|,":
        if 2 * sum(mark in line.strip() for line in lines) >= max(1, len(lines)):
            return mark
    return max(",;\t", key=lambda mark: sum(mark in line for line in lines))


def parse_number(text: str) -> float | None:
    """A number with a decimal point or comma, and perhaps marks between its thousands."""
    text = re.sub(r"(?<=\d)[\s'’](?=\d{3})", "", text.strip().lstrip("'").replace("−", "-"))
    if "," in text and "." in text:
        text = text.replace("," if text.rindex(",") < text.rindex(".") else ".", "")
    text = text.replace(",", ".")
    is_number = re.fullmatch(r"[+-]?(\d{1,18}\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", text)
    return float(text) if is_number else None


def option_words(name: str, value: object) -> list[str]:
    """One option of a command line, for `shlex.join`. None and False stand for its absence."""
    option = f"--{name.replace('_', '-')}"
    if value is None or isinstance(value, bool):
        return [option] * bool(value)
    return [f"{option}={value}"] if str(value).startswith("-") else [option, str(value)]
