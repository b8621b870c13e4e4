"""Write the papers' reports in a folder of results again, without training."""

import argparse
import json
import shlex
from pathlib import Path

from ablations import full_size
from sleepnet.cli.main import main as sleepnet
from sleepnet.papers import PAPERS


def rewrite(folder: Path) -> None:
    """Repeat the command that the folder records. Re-scoring trains nothing in any case."""
    about = json.loads((folder / "about.json").read_text(encoding="utf-8"))
    words = [*shlex.split(about["command"]), "--out", str(folder.parents[1])]
    words += [] if about["conditions"]["rescored"] else ["--rewrite"]
    if words[:3] == ["python", "-m", full_size.__name__]:
        full_size.main(words[3:])
    elif words[:2] != ["sleepnet", "reproduce"]:
        raise SystemExit(f"{folder}: was not written by sleepnet reproduce.")
    elif failed := sleepnet(words[1:]):
        raise SystemExit(failed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, nargs="?", default=Path("results"))
    root = parser.parse_args().results
    for paper in PAPERS:
        for note in sorted(root.glob(f"{paper}/*/about.json")):
            rewrite(note.parent)


if __name__ == "__main__":
    main()
