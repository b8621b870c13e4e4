"""Train or fine-tune a model on a cohort, and write it as one file."""

import argparse
from pathlib import Path

from sleepnet.cli import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_dataset_options(parser)
    shared.add_model_options(parser)
    shared.add_training_options(parser, "quick", can_rescore=False)
    parser.add_argument(
        "--keep-worse", action="store_true", help="write a fine-tuned model even if it got worse"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="MODEL.keras")
    shared.add_reading_options(parser)


def run(options: argparse.Namespace) -> None:
    from sleepnet.api.trainings import train

    train(shared.dataset(options), **shared.training(options), keep_worse=options.keep_worse)
    print(f"Wrote {options.out}")
