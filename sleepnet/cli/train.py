"""Train or fine-tune a model on a cohort, and write it as one file."""

import argparse
from functools import partial
from pathlib import Path

from sleepnet.cli import options as shared
from sleepnet.recipes.choice import choose, parse_arguments, parse_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_dataset_options(parser)
    shared.add_model_options(parser)
    shared.add_training_options(parser, "quick", can_rescore=False)
    parser.add_argument("--out", type=Path, required=True, metavar="MODEL.keras")
    shared.add_reading_options(parser)


def run(options: argparse.Namespace) -> None:
    from sleepnet.api.trainings import train_to_file
    from sleepnet.runs.planning import RunRequest

    request = RunRequest(
        shared.source_of(options),
        options.model,
        choose(options.recipe, "quick", parse_settings(options.set)),
        options.channels,
        options.initial,
        options.seed,
        options.precision == "mixed",
        options.backend,
        parse_arguments(options.arg),
    )
    train_to_file(
        request, options.out, options.device, partial(print, flush=True), retrain=options.retrain
    )
    print(f"Wrote {options.out}")
