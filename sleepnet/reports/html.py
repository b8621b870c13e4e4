"""HTML pages. Every value is escaped."""

import re
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from sleepnet.files import write_text
from sleepnet.reports.tables import column_blocks, columns_of


@cache
def _templates() -> jinja2.Environment:
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.globals.update(columns_of=columns_of, column_blocks=column_blocks)
    pages.filters["css_text"] = css_text
    return pages


def css_text(text: str) -> str:
    """For a string in a style sheet, where HTML's escapes mean nothing."""
    return re.sub(r"[^\w ,.()-]", lambda found: f"\\{ord(found[0]):06x} ", text)


def render(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(values)


def write_page(path: Path, template: str, **values: Any) -> None:
    write_text(path, render(template, **values))
