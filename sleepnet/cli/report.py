"""Write the final report, CSV and EDF+ hypnogram from a saved review or any hypnogram."""

import argparse
from pathlib import Path

from sleepnet.cli import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--stages",
        type=Path,
        metavar="HYPNOGRAM",
        help="or a folder of saved reviews, or of hypnograms named like the nights",
    )
    parser.add_argument(
        "--scored", type=Path, metavar="DIR", help="the results of `score`, for unreviewed nights"
    )
    shared.add_study_options(parser)


def run(options: argparse.Namespace) -> int:
    from sleepnet.api.studies import run_study

    given = shared.named(options, "nights out lights_off lights_on jobs scored dates afresh")
    given |= {"hypnograms": options.stages, "reading": shared.reading(options)}
    return 2 if run_study(is_final=True, **given).errors else 0
