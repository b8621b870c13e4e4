"""Score recordings: a CSV, an EDF+ hypnogram and a report for each."""

import argparse
from pathlib import Path

from sleepnet.cli import options as shared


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
        "--no-adapt", dest="adapt", action="store_false", help="leave Phan et al.'s weights alone"
    )
    parser.add_argument(
        "--keep-bad-signal",
        action="store_true",
        help="read a lead even where it has failed, and give every epoch a stage",
    )
    parser.add_argument(
        "--review", action="store_true", help="also write a page for correcting the stages"
    )
    shared.add_import_option(parser)
    shared.add_study_options(parser)


def run(options: argparse.Namespace) -> int:
    from sleepnet.api.studies import run_study

    names = "nights out model review adapt keep_bad_signal lights_off lights_on jobs imports"
    names += " dates afresh"
    given, reading = shared.named(options, names), shared.reading(options)
    return 2 if run_study(hypnograms=options.reference, reading=reading, **given).errors else 0
