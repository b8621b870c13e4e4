"""A paper's tables and figures on one page, which can be sent alone."""

import base64
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.text import Text

from sleepnet.reports.figures import Picture
from sleepnet.reports.html import write_page
from sleepnet.reproduction.study import Output
from sleepnet.reproduction.symbols import Glossary, texts_of

_PIXELS_IN_AN_INCH = 110


def place_in_the_paper(name: str) -> tuple[int, int]:
    """Tables come by their numbers, then figures, then all else, and the claims last."""
    if numbered := re.fullmatch(r"(table|fig)(\d+)", name):
        return numbered[1] == "fig", int(numbered[2])
    return 2, name == "claims"


def write_paper_page(folder: Path, outputs: Sequence[Output], **rest: Any) -> None:
    """The folder holds the pictures already."""
    glossary, sections = Glossary(), []
    for output in outputs:
        section: dict[str, Any] = {"title": output.title}
        if isinstance(output, Picture):
            texts = [output.title, *(own.get_text() for own in output.figure.findobj(Text))]
            section["png"] = base64.b64encode((folder / f"{output.name}.png").read_bytes()).decode()
            section["width"] = int(output.figure.get_figwidth() * _PIXELS_IN_AN_INCH)
        else:
            texts, section["table"] = texts_of(output), output
        sections.append(section | {"symbols": glossary.explain(texts)})
    write_page(folder / "report.html", "paper.html", sections=sections, **rest)
