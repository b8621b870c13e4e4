"""What `score` and `report` share: their options for a study, and what they print."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from sleepnet.cli import options as shared

if TYPE_CHECKING:
    from sleepnet.api.night_files import Task


def add_study_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "nights",
        nargs="+",
        type=Path,
        metavar="NIGHT.edf",
        help="files, folders, a tree of folders, a BIDS dataset or a table of nights",
    )
    for light in ("off", "on"):
        parser.add_argument(
            f"--lights-{light}", metavar="TIME", help="such as 23:10, or seconds from the start"
        )
    parser.add_argument(
        "--jobs", type=shared.at_least(1), metavar="N", help="nights side by side; default: cores"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    shared.add_reading_options(parser)


def run_study(options: argparse.Namespace, task: "Task", hypnograms: Path | None) -> int:
    from sleepnet.api.results import agreement_line
    from sleepnet.api.study import Settings, Study
    from sleepnet.api.study_folder import FAILED
    from sleepnet.datasets.discovery import find_nights
    from sleepnet.devices import cores
    from sleepnet.hypnograms.lights import parse_light

    off, on = (parse_light(vars(options)[f"lights_{s}"], f"--lights-{s}") for s in ("off", "on"))
    settings = Settings(task, shared.reading_options(options), (off, on), hypnograms)
    nights, code = find_nights(options.nights), 0
    study = Study(nights, settings, options.out)
    for line in study.run(options.jobs or cores()):
        name = line["night"]
        if line["status"] == FAILED:
            print(f"error: {line['error']}", file=sys.stderr)
            code = 2
            continue
        print(
            f"{name}: {line['epochs']:,} epochs, {line['total_sleep_time_min']:g} min of sleep. "
            f"Report: {options.out / name}.html",
            flush=True,
        )
        if task.review:
            print(f"{name}: review it in {options.out / name}-review.html")
        if "kappa" in line:
            print(f"{name}: {agreement_line(line)}")
    if study.has_summary and nights[0].path != options.nights[-1]:
        print(f"Summary: {study.folder.summary}")
    return code
