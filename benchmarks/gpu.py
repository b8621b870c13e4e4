"""Check and time training on this machine's device, and forecast each paper on it.

It needs only simulated nights. Without a GPU it runs at a smaller size, with the narrow networks of
the recipe `quick`. The exit code is 1 if a check fails.
"""

import argparse
import os
import re
import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from benchmarks.killed_fold import survives_a_kill
from benchmarks.racing import Contest, race, spread
from sleepnet import backends
from sleepnet.backends.process import reuse_freed_memory
from sleepnet.datasets.cohort import cohort
from sleepnet.datasets.simulated import write_cohort
from sleepnet.devices import DEVICES, cores
from sleepnet.papers import PAPERS
from sleepnet.recipes.recipe import Recipe
from sleepnet.reports.tables import Table
from sleepnet.reproduction.conditions import Conditions
from sleepnet.reproduction.driver import Request, planned_runs
from sleepnet.reproduction.index import register
from sleepnet.runs import step_costs
from sleepnet.runs.cost import duration, task_seconds
from sleepnet.runs.device_choice import use_device
from sleepnet.runs.execution import unfinished_tasks
from sleepnet.runs.provenance import provenance
from sleepnet.workers import side_by_side

if TYPE_CHECKING:
    from sleepnet.training.device_check import Check

_MOST_JOBS = 6


def _check(device: str, backend: str, recipe: Recipe, compare: bool = True) -> "Check | str":
    """One network's result, or the reason that it has none."""
    use_device(device, backend)
    from sleepnet.training.device_check import check

    try:
        return check(recipe, step_costs.CHANNELS, compare=compare)
    except Exception as error:  # the other networks are still worth checking
        return " ".join(f"{type(error).__name__}: {error}".split())[:300]


def networks(device: str, backend: str, on_gpu: bool) -> tuple[Table, step_costs.Costs]:
    """Compiling takes most of the time, so workers share the checks. Each is then timed alone."""
    recipes = step_costs.checked_recipes() if on_gpu else step_costs.measured_recipes(("quick",))
    jobs, check = min(_MOST_JOBS, max(2, cores() // 2)), partial(_check, device, backend)
    died: Check | str = "its worker died"
    results = side_by_side(check, list(recipes.values()), jobs, died)
    checked = {step_costs.cost_key(recipe): found for recipe, found in results}
    table, costs = Table("networks", "Each network against the plain path on the CPU", [], []), {}
    for key, recipe in sorted(recipes.items()):
        found = checked[key]
        timed = found if isinstance(found, str) else check(recipe, compare=False)
        if isinstance(found, str) or isinstance(timed, str):
            table.rows.append({"Network and recipe": key, "Result": f"FAILED: {timed}"})
            table.records.append({"network": key, "passed": False})
            continue
        costs[key], milliseconds = [timed.training, timed.scoring], 1e3 * timed.step_seconds
        table.rows.append(
            {
                "Network and recipe": key,
                "Step, ms": f"{milliseconds:.2f}",
                "Difference": f"{found.difference:.1e}",
                "Seed repeats": "yes" if found.repeats else "no",
                "Result": "ok" if found.passed else "FAILED",
            }
        )
        table.records.append(
            {"network": key, "passed": found.passed, "step_ms": milliseconds}
            | {"difference": f"{found.difference:.1e}", "repeats": found.repeats}
        )
    return table, costs


def steps(nights: Path, on_gpu: bool) -> Table:
    from benchmarks.contests import bank_train, cnn_train, seq_train

    dataset, longer = cohort(nights), 8 if on_gpu else 1
    contests: dict[str, Callable[[], Contest]] = {
        "cnn_train": lambda: cnn_train(dataset, steps=20 * longer),
        "seq_train": lambda: seq_train(dataset, steps=6 * longer),
        "seq_train_released": lambda: seq_train(dataset, "released", steps=6 * longer),
        "bank_train": lambda: bank_train(dataset, steps=200 * longer),
    }
    note = "The median and range of three rounds, without TF32. docs/performance.md has the keys."
    table = Table("steps", "A step against stock Keras on the same backend", [], [], [note])
    backends.current().prepare_training(allow_tf32=False)
    for key, contest in contests.items():
        stock, ours = race(contest(), rounds=3)
        ratios = [slow / fast for slow, fast in zip(stock, ours, strict=True)]
        cells = {"Stock Keras, ms": spread(stock, 1e3, 2), "Ours, ms": spread(ours, 1e3, 2)}
        table.rows.append({"Key": key, **cells, "Ratio": spread(ratios, 1, 2)})
        times = {"stock_ms": 1e3 * statistics.median(stock), "ms": 1e3 * statistics.median(ours)}
        table.records.append({"key": key, **times, "ratio": statistics.median(ratios)})
    return table


def forecasts(backend: str, on_gpu: bool) -> Table:
    note = "These are forecasts for one job, from the times of single steps. No paper was trained."
    note += " The times of the narrow networks were scaled up to the full ones." * (not on_gpu)
    table = Table("forecasts", "Each paper under `released` on Sleep-EDF", [], [], [note])
    for paper in PAPERS:
        runs = planned_runs(Request(paper, backend=backend), "sleep-edf")
        headline, whole = (sum(task_seconds(unfinished_tasks(part))) for part in (runs[:1], runs))
        cells = {"To the headline": duration(headline), "To the end": duration(whole)}
        table.rows.append({"Paper": paper, **cells})
        table.records.append({"paper": paper, "headline_s": round(headline), "all_s": round(whole)})
    return table


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backend", choices=backends.FOR_RECIPES)
    parser.add_argument("--device", choices=DEVICES, default="auto")
    parser.add_argument("--out", type=Path, default=Path("results"))
    options, began = parser.parse_args(), time.monotonic()
    backend = backends.for_recipes(options.backend)
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.update(SLEEPNET_CACHE=scratch, JAX_COMPILATION_CACHE_DIR=f"{scratch}/compiled")
        device, _ = use_device(options.device, backend)
        reuse_freed_memory()
        about: dict[str, Any] = provenance()
        on_gpu, title = bool(backends.current().gpu_name()), backends.TITLES[backend]
        name = re.sub(r"\W+", "-", f"{about['device']} {backend}").lower()
        stamp = f"SIMULATED · {about['device']} with {cores()} cores · {title} {about[backend]}"
        stamp += " · smaller size" * (not on_gpu)
        folder, written = options.out / "devices" / name, list[str]()

        def publish(table: Table) -> None:
            """At once, since a lent device may be gone before the end."""
            table.notes.insert(0, f"{stamp} · commit {about['commit']}.")
            table.write(folder)
            written.append(f"{table.name}.md")
            command = f"python -m benchmarks.gpu --backend {backend}"
            register(
                options.out,
                folder,
                f"Training on {device}",
                stamp,
                command,
                written[::-1],
                Conditions(simulated=True),
            )
            print(f"{table.markdown()}\nAfter {time.monotonic() - began:.0f} s\n", flush=True)

        checked, costs = networks(options.device, backend, on_gpu)
        nights = write_cohort(Path(scratch, "nights"), subjects=2, epochs=1000)
        passed, outcome = survives_a_kill(nights, options.device, backend)
        checked.notes.append(outcome)
        publish(checked)
        if costs:
            step_costs.store_costs(step_costs.device_file(on_gpu, backend), device, costs)
            publish(forecasts(backend, on_gpu))
        publish(steps(nights, on_gpu))
    return int(not (passed and all(record["passed"] for record in checked.records)))


if __name__ == "__main__":
    raise SystemExit(main())
