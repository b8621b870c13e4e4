"""Compare two hypnograms, or two crossval folders with a paired test."""

import argparse
import json
from pathlib import Path

from sleepnet.cli import options as shared
from sleepnet.errors import SleepnetError
from sleepnet.stages import STAGES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("reference", type=Path, metavar="REFERENCE")
    parser.add_argument("predicted", type=Path, metavar="PREDICTED")
    parser.add_argument("--json", action="store_true")
    shared.add_hypnogram_options(parser)


def run(options: argparse.Namespace) -> None:
    paths = options.reference, options.predicted
    if all(path.is_dir() for path in paths):
        _runs(*paths, as_json=options.json)
    elif any(path.is_dir() for path in paths):
        raise SleepnetError(f"{paths[0]}, {paths[1]}: give two hypnograms or two crossval folders.")
    else:
        _hypnograms(options)


def _hypnograms(options: argparse.Namespace) -> None:
    from sleepnet.api.hypnogram import read_hypnogram

    reference, predicted = (
        read_hypnogram(path, stage_codes=options.stage_codes, epoch_seconds=options.epoch_seconds)
        for path in (options.reference, options.predicted)
    )
    values = predicted.agreement(reference)
    values["unscored"] = len(reference) - values["epochs"]
    if options.json:
        print(json.dumps(values))
        return
    print(f"{shared.agreement_line(values)}; {values['unscored']:,} unscored in either\n")
    print(f"{'reference':<10}" + "".join(f"{stage:>7}" for stage in STAGES))
    for stage, row in zip(STAGES, values["confusion"], strict=True):
        print(f"{stage:<10}" + "".join(f"{count:>7}" for count in row))


def _runs(first: Path, second: Path, *, as_json: bool) -> None:
    from sleepnet.evaluation.run_comparison import compare_runs

    values = compare_runs(first, second)
    if as_json:
        print(json.dumps(values))
        return
    print(
        f"A: {first}\nB: {second}\n{values['epochs']:,} epochs of {values['subjects']} subjects\n"
    )
    print(f"{'':<10}{'A':>8}{'B':>8}{'B - A':>9}  95 % interval")
    for name in ("accuracy", "kappa", "macro_f1"):
        row = values[name]
        interval = "none" if row["low"] is None else f"{row['low']:+.4f} to {row['high']:+.4f}"
        print(
            f"{name:<10}{row['a']:>8.4f}{row['b']:>8.4f}{row['difference']:>+9.4f}  {interval}  "
            f"{row['verdict']}"
        )
