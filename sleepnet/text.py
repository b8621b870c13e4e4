"""Text, tables and XML as people and programs save them. The one place that decodes text."""

import csv
import io
import re
import unicodedata
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

from charset_normalizer import from_bytes
from defusedxml import DefusedXmlException, ElementTree

from sleepnet.errors import SleepnetError
from sleepnet.files import require_file

MAX_TEXT_BYTES = 32 * 2**20
MAX_LINES = 900_000  # ten days of one value a second, and a title
_COMMENT = re.compile(r"#\s+\w")
_NUMBER = re.compile(r"[+-]?(\d{1,18}(\.\d*)?|\.\d+)([eE][+-]?\d{1,2})?")
_ENCODINGS = ["utf_8", "utf_16", "cp1252", "latin_1"]
MAX_DEPTH = 100


class Row(NamedTuple):
    line: int
    cells: tuple[str, ...]

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


def decoded(content: bytes) -> str:
    """Tables and labels are no prose, so no reading is turned down for looking unlike it."""
    return str(from_bytes(content, cp_isolation=_ENCODINGS, threshold=100).best() or "")


@lru_cache(maxsize=4096)
def decoded_label(content: bytes) -> str:
    return "".join(char if char.isprintable() else " " for char in decoded(content)).strip()


def read_text(path: Path, limit: int = MAX_TEXT_BYTES) -> str:
    if require_file(path) > limit:
        raise SleepnetError(
            f"{path}: is over the limit of {limit // 2**20} MB for a text file. "
            "Check that it is the right file."
        )
    # A zero stands beside each letter of UTF-16 that has no byte-order mark.
    text = re.sub(r"\ufeff|\0(?<!\0\0)(?!\0)", "", decoded(path.read_bytes())).rstrip("\x1a\0")
    if re.search(r"[\x00-\x08\x0e-\x19\x80-\x84\x86-\x9f]", text):
        raise SleepnetError(f"{path}: not a text file that can be read. Save it as CSV in UTF-8.")
    text = re.sub(r"\r+\n", "\n", text).replace("\r", "\n")
    require_few_values(text, path, limit // MAX_TEXT_BYTES)
    return text


def require_few_values(text: str, source: object, times: int = 1) -> None:
    """The work and the memory of reading a table follow its lines and cells, not its bytes."""
    lines = text.count("\n")
    cells = lines + max(map(text.count, ",;\t|"))
    for what, found, most in (("lines", lines, MAX_LINES), ("cells", cells, 8 * MAX_LINES)):
        if found > most * times:
            raise SleepnetError(
                f"{source}: has more than the limit of {most * times:,} {what}. Check that it is "
                "the right file."
            )


@lru_cache(maxsize=4096)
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
            trimmed = tuple(map(str.strip, cells))
            if any(trimmed) and (any(trimmed[1:]) or not _COMMENT.match(trimmed[0])):
                rows.append(Row(reader.line_num, trimmed))
    except csv.Error as error:
        raise SleepnetError(
            f"{path}, line {reader.line_num}: {error}. Save the file as CSV again."
        ) from error
    return rows


def _delimiter(text: str) -> str:
    lines = list(filter(str.strip, text.split("\n")))
    lines = [re.sub(r'"[^"]*"', "", line) for line in lines[:: len(lines) // 500 + 1]]
    # The comma comes last: where another mark splits most lines, commas are decimal.
    for mark in "\t;|,":
        if 2 * sum(mark in line.strip() for line in lines) >= max(1, len(lines)):
            return mark
    return max(",;\t", key=lambda mark: sum(mark in line for line in lines))


def parse_number(text: str) -> float | None:
    """A number with a decimal point or comma, and perhaps marks between its thousands."""
    if len(text) > 64:
        return None
    if _NUMBER.fullmatch(text):
        return float(text)
    text = re.sub(r"(?<=\d)[\s'’](?=\d{3})", "", text.strip().lstrip("'").replace("−", "-"))
    if "," in text and "." in text:
        text = text.replace("," if text.rindex(",") < text.rindex(".") else ".", "")
    text = text.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) else None


def option_words(name: str, value: object) -> list[str]:
    """One option of a command line, for `shlex.join`. None and False stand for its absence."""
    option = f"--{name.replace('_', '-')}"
    if value is None or isinstance(value, bool):
        return [option] if value else []
    return [f"{option}={value}"] if str(value).startswith("-") else [option, str(value)]


def parse_xml(content: str | bytes, source: object) -> Element:
    """The root, with namespaces removed from all tags. Entities are refused."""
    stream = io.StringIO(content) if isinstance(content, str) else io.BytesIO(content)
    depth = 0
    try:
        for event, element in ElementTree.iterparse(stream, ("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > MAX_DEPTH:
                raise SleepnetError(
                    f"{source}: its XML is nested more than {MAX_DEPTH} levels deep, which is the "
                    "limit. Check that it is the right file."
                )
            element.tag = element.tag.rpartition("}")[2]
    except (ParseError, DefusedXmlException, LookupError, ValueError) as error:
        raise SleepnetError(f"{source}: broken XML ({error}). Export it again.") from error
    return element  # the last one to end


def counted(number: float, noun: str) -> str:
    return f"{number:g} {noun}" if number == 1 else f"{number:g} {noun}s"
