"""MASS to the HDF5 cache. Takes the options of `sleepnet prepare mass`."""

import sys

from sleepnet.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main(["prepare", "mass", *sys.argv[1:]]))
