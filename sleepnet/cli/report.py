"""Write the final report, CSV and EDF+ hypnogram from a saved review or any hypnogram."""

import argparse
from pathlib import Path

from sleepnet.cli.study import add_study_options, run_study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--stages",
        type=Path,
        metavar="HYPNOGRAM",
        help="for a batch, a folder of them named like the nights; a cohort lists its own",
    )
    add_study_options(parser)


def run(options: argparse.Namespace) -> int:
    from sleepnet.api.night_files import Task

    return run_study(options, Task(is_final=True), options.stages)
