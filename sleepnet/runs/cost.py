"""A rough forecast of training time, without starting a backend."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

from sleepnet.features.spectrogram import FRAMES
from sleepnet.recipes.recipe import Recipe
from sleepnet.runs.execution import distinct, unfinished_tasks
from sleepnet.runs.run import Run
from sleepnet.runs.step_costs import CHANNELS, Costs, cost_key, current_costs, measured_recipes
from sleepnet.runs.tasks import Task
from sleepnet.text import counted

_SECONDS_AROUND_A_FOLD = 2.0
_UNKNOWN_NETWORK = (500.0, 150.0)
# The share of a network's work that lies in its first layers, and so grows with the channels.
_BY_CHANNELS = {"OneMaxCNN": 0.85, "Chambon": 1.0, "SeqSleepNet": 0.4, "AttentionRNN": 0.4}


_measured = cache(measured_recipes)


def _seconds(
    recipe: Recipe, costs: Costs, channels: int, examples: int, held_out: int = 0
) -> float:
    """`examples` are the training epochs or frames, and `held_out` the validation epochs."""
    training, scoring = costs.get(cost_key(recipe), _UNKNOWN_NETWORK)
    size = 1 + _BY_CHANNELS.get(recipe.network, 0.1) * (channels / CHANNELS - 1)
    if measured := _measured().get(cost_key(recipe)):
        for option in ("depth", "filters_per_width", "members"):
            size *= recipe.options.get(option, 1) / measured.options.get(option, 1)
        if not recipe.is_sequence:  # a wider window is scored whole, and not epoch by epoch
            scoring *= recipe.window_epochs / measured.window_epochs
    if recipe.validate_every is None:
        examples += held_out
    elif recipe.validate_on == "windows":
        examples, held_out = int(0.95 * (examples + held_out)), int(0.05 * (examples + held_out))
    windows = examples // recipe.window_epochs if recipe.sampling == "tiled" else examples
    steps, checks = recipe.steps(windows), 0.0
    if recipe.validate_every is not None:
        checks = steps / (recipe.validate_every or recipe.steps_per_pass(windows))
    epochs_read = steps * recipe.batch_size * recipe.window_epochs
    return 1e-6 * size * (epochs_read * training + checks * held_out * scoring)


def task_seconds(tasks: Sequence[Task]) -> list[float]:
    """For each fold, if they are trained in this order and none stops early."""
    seconds, banks, costs_on = [], set[Path](), cache(current_costs)
    for task in tasks:
        costs, _ = costs_on(task.run.recipe.backend)
        run, split = task.run, task.run.dataset.folds[task.fold]
        train, held = (
            sum(night.epochs for night in run.dataset.nights_of(subjects))
            for subjects in (split.train, split.validation)
        )
        total = _SECONDS_AROUND_A_FOLD + _seconds(run.recipe, costs, len(run.channels), train, held)
        if run.recipe.bank and run.recipe.learns_banks:
            new = {run.bank_path(task.fold, role) for role in run.channels} - banks
            each = _seconds(run.recipe.bank, costs, CHANNELS, (train + held) * FRAMES)
            total += each * sum(not path.exists() for path in new)
            banks |= new
        seconds.append(total)
    return seconds


def duration(seconds: float) -> str:
    size, unit = next(
        pair
        for pair in ((86_400, "days"), (3600, "hours"), (60, "minutes"), (1, "seconds"))
        if seconds >= 2 * pair[0] or pair[0] == 1
    )
    return f"roughly {seconds / size:.0f} {unit}"


def work_left(runs: Sequence[Run], tasks: Sequence[Task]) -> str:
    left = f"{len({task.run.name for task in tasks})} of {len(distinct(runs))} runs are left"
    if not tasks:
        return f"{left}: everything is already trained"
    return f"{left} ({counted(len(tasks), 'fold')})"


def forecast(runs: Sequence[Run], only_folds: Sequence[int] | None = None) -> str:
    tasks = unfinished_tasks(runs, only_folds)
    return f"{work_left(runs, tasks)}{_time_of(tasks) if tasks else ''}."


def _time_of(tasks: Sequence[Task]) -> str:
    """Nothing for a network that was never timed, such as a user's own."""
    costs, device = current_costs(tasks[0].run.recipe.backend)
    if not all(t.run.follows_its_recipe and cost_key(t.run.recipe) in costs for t in tasks):
        return ""
    place = device or "this machine's processor"
    return f": {duration(sum(task_seconds(tasks)))} on {place}"
