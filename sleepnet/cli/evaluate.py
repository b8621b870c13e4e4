"""Measure a trained model, or predictions from elsewhere, on a dataset."""

import argparse
from pathlib import Path

from sleepnet.cli import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_dataset_options(parser)
    tested = parser.add_mutually_exclusive_group(required=True)
    tested.add_argument("--model", metavar="MODEL", help="anything that score takes")
    tested.add_argument(
        "--predictions",
        type=Path,
        metavar="FILE.csv",
        help="night,epoch,p_W,p_N1,p_N2,p_N3,p_REM or night,epoch,stage",
    )
    shared.add_fold_choice(parser, "test only the subjects of these folds")
    shared.add_class_option(parser)
    shared.add_overlap_options(parser)
    shared.add_import_option(parser)
    shared.add_result_options(parser)
    shared.add_reading_options(parser)


def run(options: argparse.Namespace) -> None:
    from sleepnet.api.trainings import evaluate

    given = shared.named(options, "model predictions folds only_folds classes name out")
    given |= shared.named(options, "include_seen other_people imports")
    shared.print_result(evaluate(dataset=shared.dataset(options), **given).metrics, options.out)
