"""What `sleepnet reproduce` and `sleepnet demo` do."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sleepnet.api.arguments import is_mixed
from sleepnet.api.command import as_compute
from sleepnet.api.nights import as_reading
from sleepnet.datasets.simulated import write_cohort
from sleepnet.devices import cores
from sleepnet.errors import log, tell
from sleepnet.files import make_folder
from sleepnet.recipes.choice import Choice, choose
from sleepnet.reports.tables import Table
from sleepnet.reproduction import driver
from sleepnet.reproduction.request import PaperRequest

# Simulated stages are easy to tell apart, so a short training is enough.
_DEMO = Choice("quick", settings={"max_steps": 120, "batch_size": 32, "bank.max_steps": 200})


def reproduce(
    reading: Mapping[str, Any], settings: Mapping[str, Any], dry_run: bool, **given: Any
) -> None:
    """`given` has the command's other options, by their names."""
    request = PaperRequest(
        choice=choose(given.pop("recipe"), "released", settings),
        mixed=is_mixed(given.pop("precision")),
        compute=as_compute(*map(given.pop, ("device", "backend", "jobs", "scheduler"))),
        reading=as_reading(**reading),
        **given,
    )
    kinds = driver.dataset_kinds(request)
    for kind in () if request.rewrite else kinds:
        (tell if dry_run else log.info)(driver.plan(request, kind))
    for kind in () if dry_run else kinds:
        tell(f"Report: {driver.reproduce(request, kind).folder / 'report.html'}")


def demo(out: Path, device: str, backend: str | None) -> None:
    make_folder(out)
    log.info(f"Simulating eight short nights in {out / 'simulated'}")
    request = PaperRequest(
        "tbme",
        out,
        cohort=write_cohort(out / "simulated", subjects=8, epochs=360),
        only=("table3", "table6"),
        roles=("eeg", "eog"),
        choice=_DEMO,
        folds=2,
        compute=as_compute(device, backend, min(2, cores())),
    )
    log.info(driver.plan(request, "cohort"))
    outputs = driver.reproduce(request, "cohort")
    table = outputs.built["table3"][0]
    assert isinstance(table, Table)
    tell(table.plain_text(("System", "Accuracy", "κ", "Macro F1")))
    tell(f"\nReport: {outputs.folder / 'report.html'}")
