"""Cross-validate a model by subject."""

import argparse

from sleepnet.cli import options as shared
from sleepnet.recipes.choice import parse_arguments, parse_settings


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

    same = "channels recipe seed precision folds only_folds banks jobs scheduler device backend out"
    result = crossval(
        shared.source_of(options),
        options.model,
        settings=parse_settings(options.set),
        args=parse_arguments(options.arg),
        start_from=options.initial,
        **{name: getattr(options, name) for name in (*same.split(), "seeds", "name", "retrain")},
    )
    shared.print_result(result, options.out)
