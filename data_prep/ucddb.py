"""UCDDB to the HDF5 cache. Takes the options of `sleepnet prepare ucddb`."""

import sys

from sleepnet.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main(["prepare", "ucddb", *sys.argv[1:]]))
