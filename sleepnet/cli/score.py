"""Score recordings: a CSV, an EDF+ hypnogram and a report for each."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from sleepnet.cli import options as shared
from sleepnet.errors import SleepnetError, collected_warnings

_SUMMARY = "summary"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "nights", nargs="+", type=Path, metavar="NIGHT.edf", help="files or folders"
    )
    parser.add_argument(
        "--model",
        default="seqsleepnet-mass",
        help="a .keras file, a checkpoint's folder, seqsleepnet-mass (default), "
        "seqsleepnet-mass-eog or seqsleepnet-mass-eeg-eog",
    )
    parser.add_argument(
        "--reference",
        type=Path,
        metavar="HYPNOGRAM",
        help="to compare with; for a batch, a folder of them named like the nights",
    )
    parser.add_argument(
        "--no-adapt", action="store_true", help="use the authors' weights as they are"
    )
    for light in ("off", "on"):
        parser.add_argument(
            f"--lights-{light}", metavar="TIME", help="such as 23:10, or seconds from the start"
        )
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    shared.add_reading_options(parser)


def run(options: argparse.Namespace) -> int:
    from sleepnet.api.model import load_model
    from sleepnet.api.results import agreement_line
    from sleepnet.api.scored_files import ScoringOptions, refuse_to_overwrite, score_to_files
    from sleepnet.datasets.discovery import find_recordings, find_reference
    from sleepnet.files import make_folder
    from sleepnet.hypnograms.reading import read_series
    from sleepnet.reports.tables import write_csv
    from sleepnet.signals.recording import open_recording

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
        labels, options.unit, not options.no_adapt, options.lights_off, options.lights_on
    )
    model, lines = None, dict[str, dict[str, Any]]()

    def failed(name: str, error: Exception) -> None:
        print(f"error: {error}", file=sys.stderr)
        lines[name] = {"night": name, "status": "failed", "error": str(error)}

    for name, path in nights.items():
        try:
            with collected_warnings() as warnings:
                recording, reference = replace(open_recording(path), name=name), None
                if options.reference:
                    found = find_reference(options.reference, path)
                    reference = read_series(found, shared.hypnogram_options(options))
        except (SleepnetError, OSError) as error:
            failed(name, error)
            continue
        # Only now, so that a bad file is refused at once; a bad model stops the whole batch.
        model = model or load_model(options.model)
        make_folder(options.out)
        try:
            values = score_to_files(model, recording, reference, settings, options.out, warnings)
        except (SleepnetError, OSError) as error:
            failed(name, error)
            continue
        lines[name] = {"night": name, "status": "scored", **values}
        print(
            f"{name}: {values['epochs']:,} epochs, {values['total_sleep_time_min']:g} min of "
            f"sleep. Report: {options.out / name}.html"
        )
        if reference:
            print(f"{name}: {agreement_line(values)}")
    if is_batch:
        write_csv(summary, list(lines.values()))
        print(f"Summary: {summary}")
    return 2 * any(line["status"] == "failed" for line in lines.values())
