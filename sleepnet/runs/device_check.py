"""Check networks on this machine's device, in workers, so that one's failure stops no other."""

import faulthandler
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from sleepnet.errors import SleepnetError
from sleepnet.recipes.recipe import Recipe
from sleepnet.runs.device_choice import use_device
from sleepnet.runs.step_costs import CHANNELS
from sleepnet.workers import side_by_side

# Rounding moves a few ReLU inputs across zero and a few maxima to another place.
TOLERANCE = 0.03
SECONDS_FOR_EACH = 300
MAIN_NETWORKS = ("OneMaxCNN", "SeqSleepNet", "FilterbankDNN")  # of the two papers' headlines

Result = TypeVar("Result")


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


def in_order(recipes: Mapping[str, Recipe], only: Sequence[str]) -> dict[str, Recipe]:
    """Those of the networks that `only` names, or all, with the main networks first."""
    networks = [*dict.fromkeys([*MAIN_NETWORKS, *sorted(r.network for r in recipes.values())])]
    if unknown := set(only) - set(networks):
        raise SleepnetError(f"--only {min(unknown)}: choose from {', '.join(sorted(networks))}.")
    wanted = [network for network in networks if network in only or not only]
    return {key: r for network in wanted for key, r in recipes.items() if r.network == network}


def trial(recipe: Recipe, compare: bool = True) -> Check:
    from sleepnet.runs.trial_steps import check

    return check(recipe, CHANNELS, compare=compare)


def each_in_time(
    works: Mapping[str, Callable[[], Result]],
    device: str,
    backend: str,
    seconds: float,
    jobs: int = 1,
) -> Iterator[tuple[str, Result | str]]:
    """Each work's result as it ends, or else the reason that it has none."""
    with tempfile.TemporaryDirectory() as folder:
        notes = {key: Path(folder, str(number)) for number, key in enumerate(works)}
        items = [(key, work, notes[key]) for key, work in works.items()]
        attempt, jobs = partial(_attempt, device, backend, seconds), min(jobs, len(items))
        results = side_by_side(attempt, items, jobs, "its worker died", detached=True)
        for (key, _, note), result in results:
            is_late = note.exists() and note.stat().st_size
            yield key, f"it was stopped after the limit of {seconds:g} s" if is_late else result


def _attempt(
    device: str, backend: str, seconds: float, item: tuple[str, Callable[[], Any], Path]
) -> Any:
    _, work, note = item
    use_device(device, backend)
    with note.open("w") as file:
        # Nothing in Python could interrupt a compiler or a kernel, so this ends the process.
        faulthandler.dump_traceback_later(seconds, file=file, exit=True)
        try:
            return work()
        except Exception as error:
            return " ".join(f"{type(error).__name__}: {error}".split())[:300]
        finally:
            faulthandler.cancel_dump_traceback_later()
