"""Compare two hypnograms or two folders of them, or two results with a paired test."""

import argparse
import json
from pathlib import Path

from sleepnet.cli import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("reference", type=Path, metavar="REFERENCE")
    parser.add_argument("predicted", type=Path, metavar="PREDICTED")
    parser.add_argument("--json", action="store_true")
    shared.add_class_option(parser)
    shared.add_hypnogram_options(parser)


def run(options: argparse.Namespace) -> None:
    from sleepnet.api.comparison import compare

    sides = options.reference, options.predicted
    found = compare(*sides, classes=options.classes, **shared.reading(options))
    print(json.dumps(found) if options.json else found)
