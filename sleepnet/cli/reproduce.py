"""Reproduce a paper's tables and figures."""

import argparse
from pathlib import Path

from sleepnet.cli import options as shared
from sleepnet.datasets.named import DATASETS
from sleepnet.errors import log
from sleepnet.papers import PAPERS
from sleepnet.recipes.choice import choose, parse_settings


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
    parser.add_argument(
        "--dry-run", action="store_true", help="only say what is left and how long it takes"
    )
    parser.add_argument("--out", type=Path, default=Path("results"), metavar="DIR")
    shared.add_training_options(parser, "released")
    shared.add_fold_options(parser)
    shared.add_reading_options(parser)


def run(options: argparse.Namespace) -> None:
    from sleepnet.reproduction.driver import Request, dataset_kinds, plan, reproduce

    same = (
        "paper",
        "out",
        "all",
        "dataset",
        "data",
        "cohort",
        "folds",
        "only_folds",
        "banks",
        "seed",
        "jobs",
        "scheduler",
        "device",
        "backend",
    )
    request = Request(
        **{name: getattr(options, name) for name in same},
        only=[name.strip() for names in options.only for name in names.split(",")],
        mixed=options.precision == "mixed",
        reading=shared.reading_options(options),
        choice=choose(options.recipe, "released", parse_settings(options.set)),
    )
    kinds = dataset_kinds(request)
    for kind in kinds:
        (print if options.dry_run else log.info)(plan(request, kind))
    for kind in () if options.dry_run else kinds:
        print(f"Report: {reproduce(request, kind).folder / 'report.html'}")
