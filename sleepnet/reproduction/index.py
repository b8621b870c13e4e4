"""Write the page that tells what a folder of results holds, from the files in it."""

import argparse
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sleepnet.errors import log
from sleepnet.files import fingerprint, write_json, write_text
from sleepnet.papers import PAPERS
from sleepnet.reproduction.findings import Conditions, Folder, limits, other_section, paper_section
from sleepnet.reproduction.symbols import Glossary

_MARK = "<!-- Written by sleepnet from each folder's about.json. -->"
_INTRODUCTION = "introduction.md"  # what only a person can say about the data
_STUDIES, _STUDIES_TITLE = "studies.md", "Studies of our own settings"


def register(
    root: Path,
    folder: Path,
    title: str,
    stamp: str,
    command: str,
    files: Sequence[str],
    conditions: Conditions,
    **more: Any,
) -> None:
    """Note what `folder` holds, and rewrite the page of all that lie under `root`."""
    about = {"title": title, "stamp": stamp, "command": command, "files": list(files)}
    if folder.parent.name not in PAPERS:  # it cannot be written again without training
        more["checksums"] = checksums(folder)
    write_json(folder / "about.json", about | {"conditions": asdict(conditions), **more})
    write_index(root)


def checksums(folder: Path) -> dict[str, str]:
    """Of each table's text, so that a later edit shows."""
    tables = [*folder.glob("*.md"), *folder.glob("*.csv")]
    return {table.name: fingerprint(_text(table)) for table in sorted(tables)}


def write_index(root: Path) -> None:
    folders, glossary = _folders(root), Glossary()
    papers = [folder for folder in folders if folder.topic in PAPERS]
    others = [folder for folder in folders if folder.topic not in PAPERS]
    blocks = [_text(root / _INTRODUCTION).strip()] if (root / _INTRODUCTION).is_file() else []
    for paper in PAPERS:
        blocks += paper_section(paper, [own for own in papers if own.topic == paper], glossary)
    blocks += limits(papers)
    if others:
        blocks.append(f"[{_STUDIES_TITLE}]({_STUDIES}) are on a second page.")
    if papers:
        _write_page(root / "README.md", "Results", blocks)
    if others:
        blocks = [block for folder in others for block in other_section(folder)]
        symbols = filter(None, [Glossary().explain(blocks)])
        _write_page(root / _STUDIES, _STUDIES_TITLE, [*limits(others), *symbols, *blocks])


def _write_page(path: Path, title: str, blocks: Sequence[str]) -> None:
    text = "\n\n".join([f"# {title}", _MARK, *blocks]) + "\n"
    if path.exists() and _MARK not in _text(path):
        log.info(f"{path} is someone else's file, so no index is written.")
    elif not path.exists() or _text(path) != text:
        write_text(path, text)


def _folders(root: Path) -> list[Folder]:
    folders = []
    for note in sorted(root.glob("*/*/about.json")):
        with suppress(ValueError, KeyError, TypeError):
            about = json.loads(_text(note))
            title, stamp, command = (str(about[key]) for key in ("title", "stamp", "command"))
            files, conditions = tuple(map(str, about["files"])), about.get("conditions", {})
            folders.append(
                Folder(note.parent, files, title, stamp, command, Conditions(**conditions))
            )
    return folders


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, nargs="?", default=Path("results"))
    root = parser.parse_args().results
    if not _folders(root):
        parser.error(f"{root} holds no results. Give the folder that --out named.")
    write_index(root)


if __name__ == "__main__":
    main()
