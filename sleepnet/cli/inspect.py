"""Show what a recording or a hypnogram holds, and what a protocol keeps."""

import argparse
import json
from pathlib import Path
from typing import Any

from sleepnet.api.command import DATASETS
from sleepnet.cli import options as shared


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
    from sleepnet.api.inspection import inspect

    found = inspect(options.files, options.dataset, options.protocol, **shared.reading(options))
    if found:
        as_text = _text if options.files else _folds
        print(json.dumps(found, indent=1) if options.json else "\n".join(map(as_text, found)))
    return 2 if len(found) < len(options.files) else 0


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
