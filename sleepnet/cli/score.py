"""Score recordings: a CSV, an EDF+ hypnogram and a report for each."""

import argparse
import sys
from pathlib import Path

from sleepnet.cli import options as shared
from sleepnet.errors import SleepnetError

_SUMMARY = "summary"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "nights", nargs="+", type=Path, metavar="NIGHT.edf", help="files or folders"
    )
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
    for light in ("off", "on"):
        parser.add_argument(
            f"--lights-{light}", metavar="TIME", help="such as 23:10, or seconds from the start"
        )
    parser.add_argument(
        "--review", action="store_true", help="also write a page for correcting the stages"
    )
    parser.add_argument(
        "--jobs", type=shared.at_least(1), metavar="N", help="nights side by side; default: cores"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    shared.add_reading_options(parser)


def run(options: argparse.Namespace) -> int:
    from sleepnet.api.batch import Batch, score_batch
    from sleepnet.api.results import agreement_line
    from sleepnet.api.scored_files import ScoringOptions, refuse_to_overwrite
    from sleepnet.datasets.discovery import find_recordings
    from sleepnet.devices import cores
    from sleepnet.hypnograms.lights import parse_light
    from sleepnet.pretrained.catalogue import FALLBACK
    from sleepnet.reports.tables import write_csv

    nights = find_recordings(options.nights, reserved=_SUMMARY)
    is_batch = len(nights) > 1 or options.nights[0].is_dir()
    summary = options.out / f"{_SUMMARY}.csv"
    if len(nights) > 1 and options.reference and not options.reference.is_dir():
        raise SleepnetError(
            "--reference: for several nights, give a folder of hypnograms named like them."
        )
    if is_batch:
        refuse_to_overwrite(summary, "night,status")
    labels = shared.requested_labels(options)
    settings = ScoringOptions(
        labels,
        options.unit,
        not options.no_adapt,
        parse_light(options.lights_off, "--lights-off"),
        parse_light(options.lights_on, "--lights-on"),
        options.review,
        options.keep_bad_signal,
    )
    model = options.model or (FALLBACK if options.no_adapt else None)
    batch = Batch(
        model, options.reference, shared.hypnogram_options(options), settings, options.out
    )
    jobs = options.jobs or cores()
    lines = {}
    for line in score_batch(batch, nights, jobs):
        name = line["night"]
        lines[name] = line
        if line["status"] == "failed":
            print(f"error: {line['error']}", file=sys.stderr)
            continue
        print(
            f"{name}: {line['epochs']:,} epochs, {line['total_sleep_time_min']:g} min of sleep. "
            f"Report: {options.out / name}.html"
        )
        if options.review:
            print(f"{name}: review it in {options.out / name}-review.html")
        if "kappa" in line:
            print(f"{name}: {agreement_line(line)}")
    if is_batch:
        write_csv(summary, [lines[name] for name in nights])
        print(f"Summary: {summary}")
    return 2 * any(line["status"] == "failed" for line in lines.values())
