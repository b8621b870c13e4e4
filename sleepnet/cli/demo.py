"""Simulate a small cohort and make the TBME paper's headline tables from it, with no download."""

import argparse
from pathlib import Path

from sleepnet.cli import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, default=Path("demo"), metavar="DIR")
    shared.add_device_options(parser)


def run(options: argparse.Namespace) -> None:
    from sleepnet.api.papers import demo

    demo(options.out, options.device, options.backend)
