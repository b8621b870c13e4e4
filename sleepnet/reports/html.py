"""HTML pages. Every value is escaped."""

from pathlib import Path
from typing import Any

import jinja2

from sleepnet.files import write_text
from sleepnet.reports.tables import columns_of


def write_page(path: Path, template: str, **values: Any) -> None:
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.globals["columns_of"] = columns_of
    write_text(path, pages.get_template(template).render(values))
