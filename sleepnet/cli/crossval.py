"""Cross-validate a model by subject."""

import argparse

from sleepnet.cli import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_dataset_options(parser)
    shared.add_model_options(parser)
    shared.add_training_options(parser, "quick")
    shared.add_fold_options(parser)
    parser.add_argument(
        "--seeds", type=shared.numbers_from(0), metavar="0,1,2", help="train once with each"
    )
    shared.add_result_options(parser)
    shared.add_reading_options(parser)


def run(options: argparse.Namespace) -> None:
    from sleepnet.api.trainings import crossval

    given = shared.named(options, "folds only_folds banks jobs scheduler seeds name")
    result = crossval(shared.dataset(options), **shared.training(options), **given)
    shared.print_result(result, options.out)
