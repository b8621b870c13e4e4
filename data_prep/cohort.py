"""A cohort CSV to the HDF5 cache. Takes the options of `sleepnet prepare COHORT.csv`."""

import sys

from sleepnet.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main(["prepare", *sys.argv[1:]]))
