"""A rough forecast of training time on this machine's processor, without starting TensorFlow."""

import time
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from sleepnet.features.spectrogram import FRAMES
from sleepnet.recipes.recipe import Recipe
from sleepnet.runs.execution import distinct, unfinished_tasks
from sleepnet.runs.run import Run
from sleepnet.runs.tasks import Task

# Microseconds of training for each input epoch with three channels, at full and at quick width,
# on a machine whose NumPy reaches `_REFERENCE_FLOPS`. From `benchmarks/step_costs.py`.
_MICROSECONDS = {
    "FilterbankDNN": (64, 9),
    "OneMaxCNN": (1153, 198),
    "DeepCNN": (3120, 336),
    "Chambon": (1860, 1298),
    "DeepSleepNet1": (6099, 390),
    "Tsinalis": (45350, 646),
    "AttentionRNN": (1036, 402),
    "SeqSleepNet": (497, 378),
    "EndToEndDeepSleepNet": (11815, 511),
    "StageTransitionNet": (15239, 678),
    "BestStager": (33, 22),
}
_REFERENCE_FLOPS = 69e9
_SECONDS_AROUND_A_FOLD = 2.0


@cache
def matrix_flops() -> float:
    matrix, fastest = np.ones((1000, 1000), np.float32), np.inf
    for _ in range(8):
        began = time.perf_counter()
        matrix @ matrix
        fastest = min(fastest, time.perf_counter() - began)
    return 2e9 / fastest


def _seconds(recipe: Recipe, channels: int, examples: int, validation_epochs: int = 0) -> float:
    is_quick = recipe.name == "quick"
    each = 1e-6 * _MICROSECONDS.get(recipe.network, (500, 500))[is_quick]
    each *= recipe.options.get("depth", 1) * (0.55 + 0.15 * channels)
    if recipe.network == "OneMaxCNN" and not is_quick:
        each *= 0.1 + 0.9 * recipe.options["filters_per_width"] / 1000
    windows = examples // recipe.window_epochs if recipe.sampling == "tiled" else examples
    steps, checks = recipe.steps(windows), 0.0
    if recipe.validate_every is not None:
        checks = steps / (recipe.validate_every or recipe.steps_per_pass(windows))
    return each * (
        steps * recipe.batch_size * recipe.window_epochs + checks * validation_epochs / 2
    )


def task_seconds(tasks: Sequence[Task]) -> list[float]:
    """For each fold, if they are trained in this order and none stops early."""
    seconds, banks = [], set[Path]()
    for task in tasks:
        run, split = task.run, task.run.dataset.folds[task.fold]
        train, held = (
            sum(night.epochs for night in run.dataset.nights_of(subjects))
            for subjects in (split.train, split.validation)
        )
        total = _SECONDS_AROUND_A_FOLD + _seconds(run.recipe, len(run.channels), train, held)
        if run.recipe.bank and run.recipe.learns_banks:
            new = {run.bank_path(task.fold, role) for role in run.channels} - banks
            each = _seconds(run.recipe.bank, 3, (train + held) * FRAMES)
            total += each * sum(not path.exists() for path in new)
            banks |= new
        seconds.append(total * _REFERENCE_FLOPS / matrix_flops())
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
    return f"{left} ({len(tasks)} fold{'s' * (len(tasks) > 1)})"


def forecast(runs: Sequence[Run], only_folds: Sequence[int] | None = None) -> str:
    tasks = unfinished_tasks(runs, only_folds)
    time = f": {duration(sum(task_seconds(tasks)))} on this machine's processor" if tasks else ""
    return f"{work_left(runs, tasks)}{time}."
