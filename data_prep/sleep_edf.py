"""Sleep-EDF to the HDF5 cache. Takes the options of `sleepnet prepare sleep-edf`."""

import sys

from sleepnet.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main(["prepare", "sleep-edf", *sys.argv[1:]]))
