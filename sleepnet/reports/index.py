"""The one index of a results folder."""

import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from sleepnet.errors import log
from sleepnet.files import write_json, write_text

_MARK = "<!-- Written by sleepnet from each folder's about.json. -->"


def register(
    root: Path,
    folder: Path,
    title: str,
    stamp: str,
    command: str,
    files: Sequence[str],
    **more: Any,
) -> None:
    """Note what `folder` holds, and rewrite the index of all that lie under `root`."""
    about = {"title": title, "stamp": stamp, "command": command, "files": list(files), **more}
    write_json(folder / "about.json", about)
    index = root / "README.md"
    if index.exists() and _MARK not in index.read_text(encoding="utf-8", errors="replace"):
        log.info(f"{index} is someone else's file, so no index is written.")
        return
    sections = ["# Results", _MARK]
    for note in sorted(root.glob("*/*/about.json")):
        with suppress(ValueError, KeyError, TypeError):
            about, place = json.loads(note.read_text()), note.parent.relative_to(root).as_posix()
            links = ", ".join(f"[{name}](<{place}/{name}>)" for name in about["files"])
            sections += [
                f"## {about['title']}",
                f"{about['stamp']}.",
                links,
                f"    {about['command']}",
            ]
    write_text(index, "\n\n".join(sections) + "\n")
