"""Simulate a small cohort and reproduce the TBME headline tables on it, with no download."""

import argparse
from pathlib import Path

from sleepnet.errors import log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, default=Path("demo"), metavar="DIR")


def run(options: argparse.Namespace) -> None:
    from sleepnet.datasets.simulated import write_cohort
    from sleepnet.files import make_folder
    from sleepnet.reports.tables import Table
    from sleepnet.reproduction.driver import Request, plan, reproduce
    from sleepnet.runs.provenance import cores

    make_folder(options.out)
    log.info(f"Simulating nine nights in {options.out / 'simulated'}")
    request = Request(
        "tbme",
        options.out,
        "quick",
        cohort=write_cohort(options.out / "simulated", subjects=9, epochs=720),
        only=("table3", "table6"),
        folds=3,
        jobs=min(3, cores()),
        roles=("eeg", "eog"),
    )
    log.info(plan(request, "cohort"))
    outputs = reproduce(request, "cohort")
    table = outputs.built["table3"][0]
    assert isinstance(table, Table)
    print(table.plain_text(("System", "Accuracy", "κ", "Verdict")))
    print(f"\nReport: {outputs.folder / 'report.html'}")
