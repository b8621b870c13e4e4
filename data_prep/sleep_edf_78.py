"""Sleep-EDF-78 to the HDF5 cache. Takes the options of `sleepnet prepare sleep-edf-78`."""

import sys

from sleepnet.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main(["prepare", "sleep-edf-78", *sys.argv[1:]]))
