"""Read the sheets of an Excel workbook as tab-separated text, for the readers of text tables."""

import csv
import datetime as dt
import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

from sleepnet.errors import SleepnetError
from sleepnet.text import MAX_TEXT_BYTES, parse_xml, require_few_values

MAX_COLUMNS, MAX_ROWS, _MAX_PARTS = 100, 2**20, 1000


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(4)
    if start == b"\xd0\xcf\x11\xe0":
        raise SleepnetError(
            f"{path}: is an old .xls workbook, or has a password. Save it as a plain .xlsx or CSV."
        )
    return start == b"PK\x03\x04"


def read_sheets(path: Path) -> dict[str, str]:
    """Each visible sheet that is not empty. Lines are numbered as the sheet's rows are."""
    import openpyxl

    try:
        _check_parts(path)
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            sheets = {
                s.title: _text(s, path) for s in book.worksheets if s.sheet_state == "visible"
            }
    except SleepnetError:
        raise
    except Exception as error:  # openpyxl and zipfile raise many kinds for a damaged file
        raise SleepnetError(
            f"{path}: is not a whole .xlsx workbook ({str(error)[:100]}). Save it again as .xlsx "
            "or CSV."
        ) from error
    if not any(text.strip() for text in sheets.values()):
        raise SleepnetError(f"{path}: the workbook is empty. Check that it is the right file.")
    return {name: text for name, text in sheets.items() if text.strip()}


def _check_parts(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        if len(parts) > _MAX_PARTS or sum(part.file_size for part in parts) > MAX_TEXT_BYTES:
            raise SleepnetError(
                f"{path}: unpacks to more than the limit of {MAX_TEXT_BYTES // 2**20} MB or "
                f"{_MAX_PARTS} parts. Save the one sheet that is needed as CSV."
            )
        for content in map(archive.read, parts):
            if not content.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<"):
                continue
            for cell in parse_xml(content, path).iter("c"):
                lacks_result = not cell.findtext("v") and cell.get("t") != "str"
                if cell.find("f") is not None and lacks_result:  # it would read as an empty cell
                    raise SleepnetError(
                        f"{path}: the formula in cell {cell.get('r')} has no stored result. Open "
                        "the workbook in a spreadsheet program and save it again."
                    )


def _text(sheet: Any, path: Path) -> str:
    sheet.reset_dimensions()  # some writers state a wrong size
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        beyond = row[MAX_COLUMNS:]  # where a cell may well have a format and no value
        is_too_wide = beyond.count(None) + beyond.count("") < len(beyond)
        if number >= MAX_ROWS or text.tell() > MAX_TEXT_BYTES or is_too_wide:
            raise SleepnetError(
                f"{path}: its sheet {sheet.title!r} has values beyond the limit of {MAX_COLUMNS} "
                f"columns or {MAX_TEXT_BYTES // 2**20} MB. Save what is needed as CSV."
            )
        cells = [_cell(value) for value in row[:MAX_COLUMNS]]
        writer.writerow(cells if any(cells) else [])
    require_few_values(content := text.getvalue().rstrip("\n"), path)
    return content + "\n"


def _cell(value: Any) -> str:
    if isinstance(value, dt.datetime) and value.year > 1904:
        return f"{value.date()} {_cell(value.time())}"
    if isinstance(value, dt.datetime):  # a time of day that was counted on past midnight
        value = value.time()
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else " ".join(str(value).split())
