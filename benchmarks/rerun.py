"""How long `sleepnet score` takes to find that the nights of a moved study are up to date."""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import edfio
import numpy as np


def rerun_seconds(nights: int, minutes: int) -> list[float]:
    """The study is moved before each rerun."""
    with tempfile.TemporaryDirectory() as scratch:
        study, seconds = Path(scratch, "study"), []
        for number in range(nights):
            (folder := study / f"S{number:04}").mkdir(parents=True)
            samples = np.random.default_rng(number).normal(0, 20, 6000 * minutes)
            signal = edfio.EdfSignal(samples, 100, label="C4-M1", physical_dimension="uV")
            edfio.Edf([signal]).write(folder / "psg.edf")
        for turn in range(6):
            study = study.rename(study.with_name(f"study-{turn}"))
            command = [sys.executable, "-m", "sleepnet", "score", study.name, "--out", "out"]
            began = time.perf_counter()
            done = subprocess.run(command, cwd=scratch, check=True, capture_output=True, text=True)
            seconds.append(time.perf_counter() - began)
            assert not turn or f"{nights} of {nights} nights are up to date" in done.stderr
    return seconds[1:]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", type=int, nargs="+", default=[100, 1000])
    parser.add_argument("--minutes", type=int, default=2, help="of each made-up night")
    options, medians = parser.parse_args(), []
    for nights in options.nights:
        seconds = rerun_seconds(nights, options.minutes)
        medians.append(statistics.median(seconds))
        print(f"{nights:,} moved nights: median {medians[-1]:.2f} s, longest {max(seconds):.2f} s.")
    print(f"The last took {medians[-1] / medians[0]:.1f} times as long as the first.")


if __name__ == "__main__":
    main()
