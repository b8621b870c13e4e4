"""Turn a named dataset or a cohort into the HDF5 cache, or into one file for any framework."""

import argparse
from pathlib import Path

from sleepnet.cli import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_dataset_options(parser)
    shared.add_channel_option(parser)
    parser.add_argument("--export", type=Path, metavar="FILE.h5", help="write it all as one file")
    parser.add_argument(
        "--view",
        choices=("signal", "spectrogram"),
        help="default: signal for --export, and spectrogram for the cache",
    )
    shared.add_fold_choice(parser)
    shared.add_reading_options(parser)


def run(options: argparse.Namespace) -> None:
    from sleepnet.api.dataset import prepare_dataset

    prepare_dataset(shared.dataset(options), **shared.named(options, "channels view export folds"))
