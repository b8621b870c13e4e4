"""Reproduce a paper's tables and figures."""

import argparse
from pathlib import Path

from sleepnet.api.command import DATASETS, PAPERS
from sleepnet.cli import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paper", choices=PAPERS)
    parser.add_argument(
        "--dataset",
        choices=DATASETS,
        help="default: what --data holds, else sleep-edf",
    )
    parser.add_argument("--data", type=Path, metavar="DIR", help="files that are already on disk")
    parser.add_argument("--cohort", type=Path, metavar="COHORT.csv", help="your own nights instead")
    parser.add_argument(
        "--only", action="append", default=[], metavar="NAME", help="such as table3 or fig5,claims"
    )
    parser.add_argument(
        "--all", action="store_true", help="also train what the paper shows only on other data"
    )
    untrained = parser.add_mutually_exclusive_group()
    untrained.add_argument(
        "--dry-run", action="store_true", help="only say what is left and how long it takes"
    )
    untrained.add_argument(
        "--rewrite",
        action="store_true",
        help="train nothing, and write the tables again from the outputs that their folder keeps",
    )
    parser.add_argument("--out", type=Path, default=Path("results"), metavar="DIR")
    shared.add_training_options(parser, "released")
    shared.add_fold_options(parser)
    shared.add_reading_options(parser)


def run(options: argparse.Namespace) -> None:
    from sleepnet.api.papers import reproduce

    given = shared.named(options, "paper out all dataset data cohort folds only_folds banks seed")
    given |= shared.named(options, "recipe precision device backend jobs scheduler dry_run rewrite")
    only = [name.strip() for names in options.only for name in names.split(",")]
    reproduce(shared.reading(options), shared.parse_settings(options.set), only=only, **given)
