"""Simulate a small cohort and make the TBME paper's headline tables from it, with no download."""

import argparse
from pathlib import Path

from sleepnet.cli import options as shared
from sleepnet.errors import log
from sleepnet.recipes.choice import Choice

# Simulated stages are easy to tell apart, so a short training is enough.
_RECIPE = Choice("quick", settings={"max_steps": 120, "batch_size": 32, "bank.max_steps": 200})


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, default=Path("demo"), metavar="DIR")
    shared.add_device_options(parser)


def run(options: argparse.Namespace) -> None:
    from sleepnet.datasets.simulated import write_cohort
    from sleepnet.devices import cores
    from sleepnet.files import make_folder
    from sleepnet.reports.tables import Table
    from sleepnet.reproduction.driver import Request, plan, reproduce

    make_folder(options.out)
    log.info(f"Simulating eight short nights in {options.out / 'simulated'}")
    request = Request(
        "tbme",
        options.out,
        _RECIPE,
        cohort=write_cohort(options.out / "simulated", subjects=8, epochs=360),
        only=("table3", "table6"),
        folds=2,
        jobs=min(2, cores()),
        device=options.device,
        backend=options.backend,
        roles=("eeg", "eog"),
    )
    log.info(plan(request, "cohort"))
    outputs = reproduce(request, "cohort")
    table = outputs.built["table3"][0]
    assert isinstance(table, Table)
    print(table.plain_text(("System", "Accuracy", "κ", "Macro F1")))
    print(f"\nReport: {outputs.folder / 'report.html'}")
