"""Keep a folder's earlier tables when a later command would replace them with less."""

import json
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

from sleepnet.errors import log

# For each output, the folds of each run that it was made from.
Origins = Mapping[str, Mapping[str, Sequence[int]]]


def as_json(sources: Origins) -> dict[str, dict[str, str]]:
    return {
        output: {run: ",".join(str(fold + 1) for fold in folds) for run, folds in runs.items()}
        for output, runs in sources.items()
    }


def files_of(folder: Path, names: Collection[str]) -> list[Path]:
    """The files of these outputs. An output may have several, as NAME.* or NAME-PART.*."""
    suffixes = (".csv", ".md", ".tex", ".png", ".html", ".json", ".npz")
    return [
        path
        for path in sorted(folder.iterdir())
        if path.suffix in suffixes and path.stem.partition("-")[0] in names
    ]


def fuller_than(folder: Path, sources: Origins) -> str | None:
    """The conditions of the outputs in `folder`, unless `sources` cover all that made them."""
    stamp = "settings unknown"
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        about = json.loads((folder / "about.json").read_text(encoding="utf-8"))
        stamp = about["stamp"]
        if _parts(about["sources"]) <= _parts(as_json(sources)):
            return None
    return stamp


def set_aside_if_fuller(folder: Path, names: Collection[str], sources: Origins) -> bool:
    """Move such outputs to `earlier/N/`."""
    files, stamp = files_of(folder, names), fuller_than(folder, sources)
    if not files or stamp is None:
        return False
    kept = next(path for n in count(1) if not (path := folder / "earlier" / str(n)).exists())
    kept.mkdir(parents=True)
    for file in sorted(files, key=lambda file: file.name == "about.json"):
        file.replace(kept / file.name)
    log.warning(
        f"{folder} held results that this command does not give ({stamp}). They are now in {kept}."
    )
    return True


def _parts(sources: Mapping[str, Mapping[str, str]]) -> set[tuple[str, str, str]]:
    return {
        (output, run, fold)
        for output, runs in sources.items()
        for run, folds in runs.items()
        for fold in folds.split(",")
    }
