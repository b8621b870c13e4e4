"""The 20 Hz cohort to the HDF5 cache. Takes the options of `sleepnet prepare telemetry-20hz`."""

import sys

from sleepnet.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main(["prepare", "telemetry-20hz", *sys.argv[1:]]))
