"""How long `sleepnet score` takes to find that 200 scored nights are up to date."""

import argparse
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("night", type=Path, help="a recording, of which the study holds copies")
    parser.add_argument("--nights", type=int, default=200)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(options.nights):
            (folder := Path(scratch, "study", f"S{number:03}")).mkdir(parents=True)
            shutil.copyfile(options.night, folder / "psg.edf")
        command, seconds = [sys.executable, "-m", "sleepnet", "score", "study", "--out", "out"], []
        for _ in range(6):
            began = time.perf_counter()
            subprocess.run(command, cwd=scratch, check=True, capture_output=True)
            seconds.append(time.perf_counter() - began)
    print(
        f"Scoring {options.nights} nights: {seconds[0]:.0f} s. The same command again: median "
        f"{statistics.median(seconds[1:]):.2f} s, longest {max(seconds[1:]):.2f} s."
    )


if __name__ == "__main__":
    main()
