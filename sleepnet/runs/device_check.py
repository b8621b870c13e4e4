"""Check networks on this machine's device, in workers, so that one's failure stops no other."""

import faulthandler
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from sleepnet import backends
from sleepnet.backends.compute import Compute, announce
from sleepnet.errors import SleepnetError, tell
from sleepnet.recipes.recipe import Recipe
from sleepnet.runs.step_costs import CHANNELS, add_costs, checked_recipes, device_file
from sleepnet.workers import side_by_side

# Rounding moves a few ReLU inputs across zero and a few maxima to another place.
TOLERANCE = 0.03
SECONDS_FOR_EACH = 300
MAIN_NETWORKS = ("OneMaxCNN", "SeqSleepNet", "FilterbankDNN")  # of the two papers' headlines

Value = TypeVar("Value")


@dataclass(frozen=True)
class Check:
    """`difference` is the largest relative one, among the loss, the gradients and the outputs.

    The two times are in microseconds for each epoch that the network reads.
    """

    difference: float
    repeats: bool
    fell_back: bool
    step_seconds: float
    training: float
    scoring: float

    @property
    def passed(self) -> bool:
        return self.repeats and self.difference < TOLERANCE

    @property
    def cells(self) -> str:
        repeats, result = "yes" if self.repeats else "NO", "ok" if self.passed else "FAILED"
        result += ", on the plain path" if self.fell_back else ""
        return f"{1e3 * self.step_seconds:>10.1f}{self.difference:>12.1e}  {repeats:<14}{result}"


def in_order(recipes: Mapping[str, Recipe], only: Sequence[str]) -> dict[str, Recipe]:
    """Those of the networks that `only` names, or all, with the main networks first."""
    networks = [*dict.fromkeys([*MAIN_NETWORKS, *sorted(r.network for r in recipes.values())])]
    if unknown := set(only) - set(networks):
        raise SleepnetError(f"--only {min(unknown)}: choose from {', '.join(sorted(networks))}.")
    wanted = [network for network in networks if network in only or not only]
    return {key: r for network in wanted for key, r in recipes.items() if r.network == network}


def check_device(compute: Compute, only: Sequence[str], seconds: float) -> bool:
    """Tell each network's result as it comes, and keep its times. True if all have passed."""
    recipes, failed = in_order(checked_recipes(), only), []
    announce(notices := compute.start())
    file = device_file(bool(backends.current().gpu_name()), compute.backend)
    tell(f"{'Network and recipe':<32}{'Step, ms':>10}{'Difference':>12}  Seed repeats  Result")
    trials = {key: partial(trial, recipe) for key, recipe in recipes.items()}
    for key, found in each_in_time(trials, compute, seconds):
        tell(f"{key:<70}FAILED: {found}" if isinstance(found, str) else f"{key:<32}{found.cells}")
        if isinstance(found, str) or not found.passed:
            failed.append(recipes[key].network)
        else:
            add_costs(file, notices[0], {key: [found.training, found.scoring]})
    tell(f"\nThe difference is from the plain path on the CPU, and must be under {TOLERANCE}.")
    tell(
        f"Do not trust {', '.join(dict.fromkeys(failed))} on this device. Set SLEEPNET_PLAIN=1 to "
        "turn off the fast paths, or raise --time-limit, and check again."
        if failed
        else "Every network passed. Forecasts on this machine now use these times."
    )
    return not failed


def trial(recipe: Recipe, compare: bool = True) -> Check:
    from sleepnet.runs.trial_steps import check

    return check(recipe, CHANNELS, compare=compare)


def each_in_time(
    works: Mapping[str, Callable[[], Value]], compute: Compute, seconds: float
) -> Iterator[tuple[str, Value | str]]:
    """Each work's result as it ends, or else the reason that it has none."""
    with tempfile.TemporaryDirectory() as folder:
        notes = {key: Path(folder, str(number)) for number, key in enumerate(works)}
        items = [(key, work, notes[key]) for key, work in works.items()]
        attempt, jobs = partial(_attempt, compute, seconds), min(compute.jobs, len(items))
        results = side_by_side(attempt, items, jobs, "its worker died")
        for (key, _, note), result in results:
            is_late = note.exists() and note.stat().st_size
            yield key, f"it was stopped after the limit of {seconds:g} s" if is_late else result


def _attempt(compute: Compute, seconds: float, item: tuple[str, Callable[[], Any], Path]) -> Any:
    _, work, note = item
    compute.claim_and_start()
    with note.open("w") as file:
        # Nothing in Python could interrupt a compiler or a kernel, so this ends the process.
        faulthandler.dump_traceback_later(seconds, file=file, exit=True)
        try:
            return work()
        except Exception as error:
            return " ".join(f"{type(error).__name__}: {error}".split())[:300]
        finally:
            faulthandler.cancel_dump_traceback_later()
