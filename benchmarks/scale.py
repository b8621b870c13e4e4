"""Time and peak memory of scoring a day at 2 kHz, and of training on 20 and on 200 nights."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from sleepnet.datasets.mass import PUBLISHED_EPOCHS
from sleepnet.datasets.simulated import simulate_signals, simulate_stages, write_cohort, write_edf
from sleepnet.files import cache_folder
from sleepnet.signals.edf_header import read_header

_DISTINCT = 5  # simulating is slow, so the other nights are copies under another patient code
_PATIENT, _RECORDS = slice(8, 16), 236  # places in the header


def _cohort(folder: Path, nights: int) -> Path:
    lines = ["recording,hypnogram,subject"]
    for number in range(nights):
        source, copy = f"sim{number % _DISTINCT:03}-1", folder / f"night{number}.edf"
        if not copy.exists():
            content = bytearray((folder / f"{source}.edf").read_bytes())
            content[_PATIENT] = b"%08d" % number
            copy.write_bytes(content)
        lines.append(f"{copy.name},{source}.txt,{number}")
    (folder / f"{nights}.csv").write_text("\n".join(lines))
    return folder / f"{nights}.csv"


def _long_night(path: Path) -> Path:
    """One simulated hour of EEG at 2 kHz, whose data records are repeated for a day."""
    rng = np.random.default_rng(0)
    eeg = simulate_signals(simulate_stages(120, rng), rng)["eeg"]
    write_edf(path, {"C4-M1": resample_poly(eeg, 20, 1)}, 2000)
    header, content = read_header(path), path.read_bytes()
    with path.open("r+b") as file:
        file.seek(_RECORDS)
        file.write(b"%-8d" % (24 * header.records))
        file.seek(len(content))
        file.writelines([content[header.header_bytes :]] * 23)
    return path


def _measure(arguments: list[object], cache: Path) -> str:
    command = [sys.executable, "-m", "sleepnet", *map(str, arguments)]
    began, environment = time.perf_counter(), os.environ | {"SLEEPNET_CACHE": str(cache)}
    process = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(command)} failed")
    times = f"{time.perf_counter() - began:.0f} | {usage.ru_utime + usage.ru_stime:.0f}"
    return f"{times} | {usage.ru_maxrss / 2**20:.2f}"  # Linux counts in KiB


def main() -> None:
    parser = argparse.ArgumentParser(description=f"{__doc__} Needs about 16 GB of free disk.")
    parser.add_argument("--nights", type=int, nargs="*", default=[20, 200])
    parser.add_argument("--models", nargs="*", default=["multitask-cnn", "seqsleepnet"])
    options = parser.parse_args()
    print(
        "| Command | Nights | Seconds | Processor seconds | Peak memory, GB "
        "|\n|---|---|---|---|---|"
    )
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        scoring = ["score", _long_night(folder / "day.edf"), "--out", folder]
        print(
            f"| `score`, 24 hours at 2 kHz | 1 | {_measure(scoring, cache_folder())} |", flush=True
        )
        write_cohort(folder, subjects=_DISTINCT, epochs=PUBLISHED_EPOCHS // 200)
        for nights in options.nights:
            listing, cache = _cohort(folder, nights), folder / f"cache{nights}"
            print(f"| `prepare` | {nights} | {_measure(['prepare', listing], cache)} |", flush=True)
            for model in options.models:
                cost = _measure(
                    ["train", listing, "--model", model, "--out", folder / "m.keras"], cache
                )
                print(f"| `train --model {model}` | {nights} | {cost} |", flush=True)


if __name__ == "__main__":
    main()
