"""Cross-validate a model by subject."""

import argparse
from pathlib import Path

from sleepnet.cli import options as shared
from sleepnet.recipes.choice import parse_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_dataset_options(parser)
    shared.add_model_options(parser)
    shared.add_training_options(parser, "quick")
    shared.add_fold_options(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    shared.add_reading_options(parser)


def run(options: argparse.Namespace) -> None:
    from sleepnet.api.trainings import crossval

    same = "channels recipe seed precision folds only_folds banks jobs scheduler device backend out"
    result = crossval(
        shared.source_of(options),
        options.model,
        settings=parse_settings(options.set),
        start_from=options.initial,
        **{name: getattr(options, name) for name in same.split()},
    )
    low, high = result["intervals"]["kappa"]
    interval = "" if low is None else f"95 % interval of kappa: {low:.3f} to {high:.3f}. "
    print(f"{result}\n{interval}Written to {options.out}")
