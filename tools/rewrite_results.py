"""Write the papers' reports in a folder of results again, without training."""

import argparse
import json
import shlex
import sys
from pathlib import Path

from ablations import full_size
from sleepnet.cli.main import main as sleepnet
from sleepnet.errors import SleepnetError
from sleepnet.papers import PAPERS


def rewrite(folder: Path) -> int:
    """Repeat the command that the folder records, and return its exit code."""
    about = json.loads((folder / "about.json").read_text(encoding="utf-8"))
    words = [*shlex.split(about["command"]), "--out", str(folder.parents[1])]
    words += [] if about["conditions"]["rescored"] else ["--rewrite"]  # re-scoring never trains
    if words[:2] == ["sleepnet", "reproduce"]:
        return sleepnet(words[1:])
    try:
        if words[:3] != ["python", "-m", full_size.__name__]:
            raise SleepnetError(f"{folder}: records an unknown command, {about['command']}.")
        full_size.main(words[3:])
    except SleepnetError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, nargs="?", default=Path("results"))
    root = parser.parse_args().results
    notes = [note for paper in PAPERS for note in sorted(root.glob(f"{paper}/*/about.json"))]
    if not notes:
        parser.error(f"{root} holds no paper's results.")
    raise SystemExit(max(rewrite(note.parent) for note in notes))


if __name__ == "__main__":
    main()
