"""Score recordings: a CSV, an EDF+ hypnogram and a report for each."""

import argparse
from pathlib import Path

from sleepnet.cli.study import add_study_options, run_study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model",
        help="robust (default), a .keras or .onnx file, a checkpoint's folder, seqsleepnet-mass, "
        "seqsleepnet-mass-eog or seqsleepnet-mass-eeg-eog",
    )
    parser.add_argument(
        "--reference",
        type=Path,
        metavar="HYPNOGRAM",
        help="to compare with; for a batch, a folder of them named like the nights",
    )
    parser.add_argument(
        "--no-adapt",
        action="store_true",
        help="use Phan et al.'s weights as they are; with no --model, seqsleepnet-mass",
    )
    parser.add_argument(
        "--keep-bad-signal",
        action="store_true",
        help="read a lead even where it has failed, and give every epoch a stage",
    )
    parser.add_argument(
        "--review", action="store_true", help="also write a page for correcting the stages"
    )
    add_study_options(parser)


def run(options: argparse.Namespace) -> int:
    from sleepnet.api.model import model_identity
    from sleepnet.api.night_files import Task
    from sleepnet.pretrained.catalogue import FALLBACK

    model = options.model or (FALLBACK if options.no_adapt else None)
    task = Task(
        model=model,
        model_id=model_identity(model),
        adapt=not options.no_adapt,
        review=options.review,
        keep_bad_signal=options.keep_bad_signal,
    )
    return run_study(options, task, options.reference)
