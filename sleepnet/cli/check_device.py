"""Check that every network trains correctly on this machine's device, and time its steps."""

import argparse

from sleepnet.api.command import check_device
from sleepnet.cli import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_device_options(parser)
    parser.add_argument(
        "--only", action="append", metavar="NETWORK", help="such as OneMaxCNN; may be repeated"
    )
    parser.add_argument(
        "--time-limit", type=shared.at_least(1), metavar="S", help="for each network; default 300"
    )


def run(options: argparse.Namespace) -> int:
    passed = check_device(options.device, options.backend, options.only or (), options.time_limit)
    return 0 if passed else 1
