"""Check and time training on this machine's device, and forecast each paper on it.

It needs only simulated nights. Without a GPU it runs at a smaller size, with the narrow networks of
the recipe `quick`. Each result is written at once. The exit code is 1 if a check fails.
"""

import argparse
import os
import re
import shlex
import statistics
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.killed_fold import survives_a_kill
from benchmarks.racing import race_of_steps, spread
from sleepnet import SleepnetError, backends
from sleepnet.backends.compute import Compute, provenance
from sleepnet.datasets.simulated import write_cohort
from sleepnet.devices import DEVICES, cores
from sleepnet.papers import PAPERS
from sleepnet.recipes.recipe import Recipe
from sleepnet.reports.tables import Table
from sleepnet.reproduction.driver import planned_runs
from sleepnet.reproduction.findings import Conditions
from sleepnet.reproduction.index import register
from sleepnet.reproduction.request import PaperRequest
from sleepnet.runs import step_costs
from sleepnet.runs.cost import duration, task_seconds
from sleepnet.runs.device_check import (
    MAIN_NETWORKS,
    SECONDS_FOR_EACH,
    each_in_time,
    in_order,
    trial,
)
from sleepnet.runs.execution import unfinished_tasks
from sleepnet.runs.run import Run

_MOST_JOBS = 6
# For each race against stock Keras: its network, its contest, and that contest's arguments.
_RACES: dict[str, tuple[str, str, dict[str, Any]]] = {
    "cnn_train": ("OneMaxCNN", "cnn_train", {"steps": 20}),
    "seq_train": ("SeqSleepNet", "seq_train", {"steps": 6}),
    "seq_train_released": ("SeqSleepNet", "seq_train", {"steps": 6, "form": "released"}),
    "bank_train": ("FilterbankDNN", "bank_train", {"steps": 200}),
}


class DeviceBenchmark:
    """Its three tables grow row by row."""

    def __init__(self, options: argparse.Namespace, scratch: Path) -> None:
        self.options, self.backend = options, backends.for_recipes(options.backend)
        self.compute = Compute(options.device, self.backend)
        self.device, _ = self.compute.claim_and_start()
        self.on_gpu, self.about = bool(backends.current().gpu_name()), provenance()
        self.nights = write_cohort(scratch / "nights", subjects=2, epochs=1000)
        self.checked = Table("networks", "Each network against the plain path on the CPU", [], [])
        self.passed, self._written, self._began = True, list[str](), time.monotonic()

    def run(self, recipes: Mapping[str, Recipe]) -> None:
        main = {key: recipe for key, recipe in recipes.items() if recipe.network in MAIN_NETWORKS}
        self.check(main)
        self.race({recipe.network for recipe in main.values()})
        if any(recipe.network == "OneMaxCNN" for recipe in main.values()):
            device, seconds = self.options.device, self.options.time_limit
            passed, outcome = survives_a_kill(self.nights, device, self.backend, seconds)
            self.checked.notes.append(outcome)
            self.publish(self.checked, outcome, passed)
        self.check({key: recipe for key, recipe in recipes.items() if key not in main})

    def each(self, works: Mapping[str, partial], jobs: int = 1) -> Iterator:
        return each_in_time(works, replace(self.compute, jobs=jobs), self.options.time_limit)

    def check(self, recipes: Mapping[str, Recipe]) -> None:
        """Compiling takes most of the time, so workers share the checks. Each is timed alone."""
        jobs, places, timings = min(_MOST_JOBS, max(2, cores() // 2)), {}, {}
        for key, found in self.each({k: partial(trial, r) for k, r in recipes.items()}, jobs):
            places[key] = len(self.checked.rows)
            row = {"Network and recipe": key, "Step, ms": "", "Difference": "", "Seed repeats": ""}
            record = {"network": key, "passed": False, "step_ms": None}
            row["Result"] = f"FAILED: {found}"
            if not isinstance(found, str):
                record |= {"passed": found.passed, "repeats": found.repeats}
                row["Difference"] = record["difference"] = f"{found.difference:.1e}"
                row["Seed repeats"] = "yes" if found.repeats else "no"
                row["Result"] = "ok" if found.passed else "FAILED"
                timings[key] = partial(trial, recipes[key], compare=False)
            self.checked.rows.append(row)
            self.checked.records.append(record)
            self.publish(self.checked, f"{key}: {row['Result']}", bool(record["passed"]))
        for key, found in self.each({key: timings[key] for key in recipes if key in timings}):
            row, record = self.checked.rows[places[key]], self.checked.records[places[key]]
            if isinstance(found, str):
                row["Result"], record["passed"] = f"FAILED: {found}", False
                self.publish(self.checked, f"{key}: {row['Result']}", passed=False)
                continue
            record["step_ms"] = 1e3 * found.step_seconds
            row["Step, ms"] = f"{record['step_ms']:.2f}"
            self.publish(self.checked, f"{key}: {row['Step, ms']} ms for a step")
            file = step_costs.device_file(self.on_gpu, self.backend)
            step_costs.add_costs(file, self.device, {key: [found.training, found.scoring]})
            self.forecast()

    def race(self, networks: set[str]) -> None:
        note = (
            "The median and range of three rounds, without TF32. docs/performance.md has the keys."
        )
        table = Table("steps", "A step against stock Keras on the same backend", [], [], [note])
        races = {
            key: partial(race_of_steps, contest, self.nights, 8 if self.on_gpu else 1, **given)
            for key, (network, contest, given) in _RACES.items()
            if network in networks
        }
        for key, found in self.each(races):
            if isinstance(found, str):
                table.notes.append(f"{key} FAILED: {found}")
                self.publish(table, table.notes[-1], passed=False)
                continue
            stock, ours = found
            ratios = [slow / fast for slow, fast in zip(stock, ours, strict=True)]
            cells = {"Stock Keras, ms": spread(stock, 1e3, 2), "Ours, ms": spread(ours, 1e3, 2)}
            table.rows.append({"Key": key, **cells, "Ratio": spread(ratios, 1, 2)})
            times = {
                "stock_ms": 1e3 * statistics.median(stock),
                "ms": 1e3 * statistics.median(ours),
            }
            table.records.append({"key": key, **times, "ratio": statistics.median(ratios)})
            self.publish(table, f"{key}: {spread(ratios, 1, 2)} times as fast as stock Keras")

    def forecast(self) -> None:
        notes = ["These are forecasts for one job, from the times of steps. No paper was trained."]
        if not self.on_gpu:
            notes.append("The times of the narrow networks were scaled up to the full ones.")
        timed = {r["network"].split(",")[0] for r in self.checked.records if r["step_ms"]}
        table = Table("forecasts", "Each paper under `released` on Sleep-EDF", [], [], notes)
        for paper in PAPERS:
            runs = planned_runs(PaperRequest(paper, compute=self.compute), "sleep-edf")
            first, whole = (_seconds(part, timed) for part in (runs[:1], runs))
            if first:
                cells = {"To the headline": duration(first)}
                cells["To the end"] = duration(whole) if whole else "not timed"
                table.rows.append({"Paper": paper, **cells})
                table.records.append({"paper": paper, "headline_s": first, "all_s": whole})
        if table.rows:
            self.publish(table)

    def publish(self, table: Table, news: str = "", passed: bool = True) -> None:
        """A run of some networks has a folder of its own, so that it replaces no fuller one."""
        self.passed &= passed
        about, backend, only = self.about, self.backend, self.options.only
        name = re.sub(r"\W+", "-", " ".join([about["device"], backend, *only])).lower()
        folder, title = self.options.out / "devices" / name, backends.TITLES[backend]
        stamp = f"SIMULATED · {about['device']} with {cores()} cores · {title} {about[backend]}"
        stamp += "" if self.on_gpu else " · smaller size"
        commit = f" · commit {about['commit']}" if about["commit"] else ""
        notes = [f"{stamp}{commit}.", *table.notes]
        Table(table.name, table.title, table.rows, table.records, notes).write(folder)
        self._written = sorted({*self._written, f"{table.name}.md"}, reverse=True)
        words = ["--backend", backend, *(word for own in only for word in ("--only", own))]
        command, heading = (
            f"python -m benchmarks.gpu {shlex.join(words)}",
            f"Training on {self.device}",
        )
        simulated = Conditions(simulated=True)
        register(self.options.out, folder, heading, stamp, command, self._written, simulated)
        if news:
            print(f"{time.monotonic() - self._began:4.0f} s  {news}", flush=True)


def _seconds(runs: Sequence[Run], timed: set[str]) -> int | None:
    """None unless all their networks have been timed."""
    networks = {own.network for run in runs for own in (run.recipe, run.recipe.bank) if own}
    return round(sum(task_seconds(unfinished_tasks(runs)))) if networks <= timed else None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backend", choices=backends.FOR_RECIPES)
    parser.add_argument("--device", choices=DEVICES, default="auto")
    parser.add_argument(
        "--only", action="append", default=[], metavar="NETWORK", help="may be repeated"
    )
    parser.add_argument(
        "--time-limit", type=float, default=SECONDS_FOR_EACH, metavar="S", help="for each network"
    )
    parser.add_argument("--out", type=Path, default=Path("results"))
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.update(SLEEPNET_CACHE=scratch, JAX_COMPILATION_CACHE_DIR=f"{scratch}/compiled")
        try:
            recipes = in_order(step_costs.checked_recipes(), options.only)
            benchmark = DeviceBenchmark(options, Path(scratch))
        except SleepnetError as error:
            parser.error(str(error))
        if not benchmark.on_gpu:
            recipes = in_order(step_costs.measured_recipes(("quick",)), options.only)
        benchmark.run(recipes)
    return int(not benchmark.passed)


if __name__ == "__main__":
    raise SystemExit(main())
