"""Write the page that tells what a folder of results holds, from the files in it."""

import argparse
import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from sleepnet.errors import log
from sleepnet.files import write_json, write_text
from sleepnet.papers import PAPERS
from sleepnet.reproduction.findings import Folder, limits, other_section, paper_section

_MARK = "<!-- Written by sleepnet from each folder's about.json. -->"
_INTRODUCTION = "introduction.md"  # what only a person can say about the data


def register(
    root: Path,
    folder: Path,
    title: str,
    stamp: str,
    command: str,
    files: Sequence[str],
    **more: Any,
) -> None:
    """Note what `folder` holds, and rewrite the page of all that lie under `root`."""
    about = {"title": title, "stamp": stamp, "command": command, "files": list(files), **more}
    write_json(folder / "about.json", about)
    write_index(root)


def write_index(root: Path) -> None:
    index = root / "README.md"
    if index.exists() and _MARK not in _text(index):
        log.info(f"{index} is someone else's file, so no index is written.")
        return
    folders = _folders(root)
    blocks = ["# Results", _MARK]
    if (root / _INTRODUCTION).is_file():
        blocks.append(_text(root / _INTRODUCTION).strip())
    blocks += limits(folders)
    for paper in PAPERS:
        blocks += paper_section(paper, [folder for folder in folders if folder.topic == paper])
    for folder in folders:
        if folder.topic not in PAPERS:
            blocks += other_section(folder)
    write_text(index, "\n\n".join(blocks) + "\n")


def _folders(root: Path) -> list[Folder]:
    folders = []
    for note in sorted(root.glob("*/*/about.json")):
        with suppress(ValueError, KeyError, TypeError):
            about = json.loads(_text(note))
            words = (str(about[key]) for key in ("title", "stamp", "command"))
            folders.append(Folder(note.parent, tuple(map(str, about["files"])), *words))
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
