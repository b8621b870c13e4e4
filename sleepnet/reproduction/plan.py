"""Say what a reproduction will download and how long it will take, before it starts."""

import shlex
from collections.abc import Sequence
from dataclasses import replace

from sleepnet.authors.paired_folds import PairedFolds
from sleepnet.authors.runs import AuthorsRun, bank_files
from sleepnet.backends import FOR_RECIPES
from sleepnet.datasets.named import DATASETS, named
from sleepnet.devices import cores, processor, visible_gpus
from sleepnet.papers import experiment
from sleepnet.recipes.choice import Choice
from sleepnet.recipes.recipe import AUTHORS
from sleepnet.reproduction.reproduction import Reproduction
from sleepnet.reproduction.request import PaperRequest
from sleepnet.runs.cost import duration, task_seconds, work_left
from sleepnet.runs.execution import distinct, unfinished_tasks
from sleepnet.runs.run import Run
from sleepnet.runs.step_costs import current_costs
from sleepnet.text import counted, option_words

_LONG_SECONDS = 86_400
_WORTH_A_CHANGE = 2 / 3  # of the time


def describe_plan(
    request: PaperRequest,
    reproduction: Reproduction,
    runs: Sequence[Run],
    pairs: PairedFolds,
    headline: str,
    left_out: Sequence[str],
) -> str:
    """`headline` names the output that the first run serves. Those `left_out` need more runs."""
    name = reproduction.dataset(None).name
    title = f"{request.paper} on {name}, recipe {reproduction.recipe_label}"
    size = 0
    if reproduction.kind in DATASETS and request.data is None:
        size = named(reproduction.kind).missing_bytes(not reproduction.is_rescored)
    if reproduction.is_rescored:
        stored = [run for run in distinct(runs) if isinstance(run, AuthorsRun) and run.system]
        size += sum(file.missing_bytes for run in stored for file in run.files(reproduction.folds))
        return (
            f"{title}: nothing is trained.\n  Stored runs to re-score: {len(stored)}\n"
            f"  Download of outputs and labels: {_size(size)}"
        )
    tasks = unfinished_tasks(runs, reproduction.folds)
    lines = [f"{title}: {work_left(runs, tasks)}."]
    if left_out:
        lines.append(
            f"  Not comparable on this data, and so not trained: {', '.join(left_out)}. "
            "--all trains those too."
        )
    if not tasks:
        return "\n".join(lines)
    banks = {
        f.path: f
        for task in tasks
        if task.run.recipe.authors_banks
        for f in bank_files(task.run, task.fold)
    }
    size += pairs.missing_bytes(reproduction.folds) + sum(f.missing_bytes for f in banks.values())
    seconds = task_seconds(tasks)
    own = [time for task, time in zip(tasks, seconds, strict=True) if task.run.name == runs[0].name]
    first = runs[0].label + (
        ", the first comparable figure" if reproduction.has_published(headline) else ""
    )
    lines += [
        f"  Device: {_device(request)}",
        f"  Download: {_size(size)}",
        f"  Time to the first fold: {duration(sum(seconds[: request.compute.jobs]))}",
        f"  Time to the headline, {first}: {duration(sum(own)) if own else 'finished'}",
        f"  Time to the end: {duration(sum(seconds))}",
    ]
    if any(task.run.recipe.patience for task in tasks):
        lines.append("  Some runs stop once they no longer gain, so these times are upper bounds.")
    lines += _faster_backend(request, runs, reproduction.folds, sum(seconds))
    if sum(seconds) > _LONG_SECONDS:
        lines += _cheaper_ways(request, reproduction, runs[0], headline)
    return "\n".join(lines)


def _size(size: int) -> str:
    if not size:
        return "nothing"
    return f"about {size / 1e9:.1f} GB" if size >= 1e9 else f"about {max(1, size / 1e6):.0f} MB"


def _device(request: PaperRequest) -> str:
    here, gpus = f"{processor()}, {cores()} cores", visible_gpus()
    timed = current_costs(request.compute.backend)[1]
    times = f"The times are for {timed or f'the CPU ({here})'}."
    if request.compute.scheduler:
        return f"the workers of {request.compute.scheduler}. {times}"
    if gpus:
        check = f"sleepnet check-device{request.backend_option}"
        advice = "" if timed else f" Run `{check}` once to get them for the GPU."
        return f"{counted(len(gpus), 'GPU')}. {times}{advice}"
    return f"CPU ({here})" + ("; no GPU was found" if request.compute.device != "cpu" else "")


def _faster_backend(
    request: PaperRequest, runs: Sequence[Run], folds: Sequence[int] | None, seconds: float
) -> list[str]:
    """Each backend has runs of its own, so the other is charged for the finished folds too."""
    (other,) = set(FOR_RECIPES) - {request.compute.backend}
    timed = [bool(current_costs(backend)[1]) for backend in FOR_RECIPES]
    elsewhere = request.compute.scheduler or (visible_gpus() and request.compute.device != "cpu")
    if not all(timed) and (any(timed) or elsewhere):  # the two forecasts would not compare
        return []
    moved = [replace(run, recipe=run.recipe.on_backend(other)) for run in runs]
    if (theirs := sum(task_seconds(unfinished_tasks(moved, folds)))) > _WORTH_A_CHANGE * seconds:
        return []
    return [f"  With --backend {other}, the time to the end would be {duration(theirs)}."]


def _cheaper_ways(
    request: PaperRequest, reproduction: Reproduction, first: Run, headline: str
) -> list[str]:
    def command(asked: PaperRequest, kind: str = reproduction.kind) -> str:
        out = option_words("out", request.out != PaperRequest.out and request.out)
        return f"    {asked.command(kind)} {shlex.join(out)}".rstrip()

    lines = ["That is a long wait. You can get a figure sooner:"]
    if stored := experiment(request.paper).STORED_OUTPUTS:
        kind = reproduction.kind if reproduction.kind in stored else next(iter(stored))
        data = request.data if kind == reproduction.kind else None
        lines.append("  Re-score the authors' stored outputs, without training:")
        lines.append(command(PaperRequest(request.paper, choice=Choice(AUTHORS), data=data), kind))
    only = replace(request, only=[headline])
    if reproduction.has_published(headline):
        lines += ["  Train only the first comparable table:", command(only)]
    banks = AUTHORS if first.recipe.bank and first.dataset.authors_folds else request.banks
    lines.append("  Train one fold of the headline, which counts toward the full run later:")
    return [*lines, command(replace(only, only_folds=[1], banks=banks))]
