"""Stage EDF files with YASA's own classifier, as a whole process. For `make bench`."""

import argparse
from pathlib import Path

import mne
import yasa


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("nights", nargs="+", type=Path)
    parser.add_argument("--microvolts", type=float, default=125, help="in one unit of the file")
    options = parser.parse_args()
    for night in options.nights:
        raw = mne.io.read_raw_edf(night, preload=True, verbose=False)
        raw.apply_function(lambda samples: samples * options.microvolts * 1e-6)
        print(*yasa.SleepStaging(raw, eeg_name=raw.ch_names[0]).predict().hypno, sep="\n")


if __name__ == "__main__":
    main()
