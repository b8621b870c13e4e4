"""Set result folders in one table, each against a baseline."""

import argparse
from pathlib import Path

from sleepnet.cli import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folders", type=Path, nargs="+", metavar="FOLDER", help="from crossval or evaluate"
    )
    parser.add_argument(
        "--baseline", type=Path, metavar="FOLDER", help="test each row against this"
    )
    parser.add_argument(
        "--metric", choices=("kappa", "accuracy", "macro_f1"), default="kappa", help="of that test"
    )
    shared.add_class_option(parser)
    parser.add_argument("--out", type=Path, metavar="FILE", help="ends in .md, .csv or .tex")


def run(options: argparse.Namespace) -> None:
    from sleepnet.api.tables import table

    print(table(options.folders, **shared.named(options, "baseline metric classes out")))
