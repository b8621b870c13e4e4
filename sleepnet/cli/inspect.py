"""Show what a recording or a hypnogram holds, and what a protocol keeps."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from sleepnet.cli import options as shared
from sleepnet.datasets.named import DATASETS, OPEN_DEFAULT, named
from sleepnet.errors import SleepnetError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", type=Path, metavar="FILE")
    parser.add_argument(
        "--dataset",
        choices=DATASETS,
        help="count a hypnogram's epochs as this dataset does; without a FILE, list its folds",
    )
    shared.add_protocol_option(parser)
    parser.add_argument("--json", action="store_true")
    shared.add_reading_options(parser)


def run(options: argparse.Namespace) -> int:
    from sleepnet.datasets.description import describe, describe_dataset

    if not (options.files or options.dataset):
        raise SleepnetError("Give a FILE, or --dataset NAME. See `sleepnet inspect --help`.")
    if options.dataset or options.protocol:
        entry = named(options.dataset or OPEN_DEFAULT)
        protocol = entry.protocol(options.protocol)
    if not options.files:
        about = describe_dataset(entry.listed(protocol))
        print(json.dumps([about], indent=1) if options.json else _folds(about))
        return 0
    reading = shared.hypnogram_options(options)
    labels, described = shared.requested_labels(options), []
    for path in options.files:
        try:
            described.append(describe(path, options.protocol, labels, reading, options.dataset))
        except SleepnetError as error:
            print(f"error: {error}", file=sys.stderr)
    if described:
        print(json.dumps(described, indent=1) if options.json else "\n".join(map(_text, described)))
    return 0 if len(described) == len(options.files) else 2


def _folds(about: dict[str, Any]) -> str:
    nights, subjects = sum(map(len, about["subjects"].values())), about["subjects"]
    lines = [
        f"{about['dataset']}: {nights} nights of {len(subjects)} subjects: {' '.join(subjects)}"
    ]
    lines += [
        f"  fold {number}: tests {' '.join(fold['test'])}; "
        f"validates on {' '.join(fold['validation'])}"
        for number, fold in enumerate(about["folds"], 1)
    ]
    return "\n".join(lines)


def _text(about: dict[str, Any]) -> str:
    lines = [
        f"{about['file']}: {about['kind']} ({about['format']}), {about['duration_s']:g} s, start "
        f"{about['start'] or 'unknown'}"
    ]
    lines += [f"  {role}: {label or 'none'}" for role, label in about.get("channels", {}).items()]
    lines += [
        f"  #{number} {signal['label']!r}, {signal['rate_hz']:g} Hz, {signal['unit'] or 'no unit'}"
        for number, signal in about.get("signals", {}).items()
    ]
    if "counts" in about:
        counts = ", ".join(f"{stage} {count}" for stage, count in about["counts"].items())
        kept = f" under {about['protocol']}" if about["protocol"] else ""
        lines.append(
            f"  {sum(about['counts'].values())} epochs of {about['epoch_s']} s{kept}: {counts}"
        )
    return "\n".join(lines)
