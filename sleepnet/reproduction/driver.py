"""Reproduce one paper: plan its runs, train what is left, and write its outputs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

from sleepnet.datasets import mass
from sleepnet.datasets.cohort import ReadingOptions, cohort
from sleepnet.datasets.dataset import Dataset
from sleepnet.errors import SleepnetError, log
from sleepnet.files import make_folder
from sleepnet.reproduction.outputs import Outputs
from sleepnet.reproduction.sources import named_dataset, with_folds
from sleepnet.reproduction.study import Study
from sleepnet.training.cost import forecast
from sleepnet.training.execution import execute
from sleepnet.training.run import Run


@dataclass(frozen=True)
class Request:
    paper: str
    out: Path = Path("results")
    recipe: str = "paper"
    dataset: str | None = None
    data: Path | None = None
    cohort: Path | None = None
    only: Sequence[str] = ()
    folds: int | None = None
    seed: int = 0
    mixed: bool = False
    jobs: int = 1
    scheduler: str | None = None
    roles: Sequence[str] | None = None
    reading: ReadingOptions = field(default_factory=ReadingOptions)


def experiment(paper: str) -> Any:
    """The package with the paper's TITLE, OUTPUTS (headline first) and PROTOCOLS."""
    return import_module(f"sleepnet.experiments.{paper.replace('-', '_')}")


def dataset_kinds(request: Request) -> list[str]:
    """What was asked for; else the paper's datasets that `--data` holds; else Sleep-EDF."""
    known = list(experiment(request.paper).PROTOCOLS)
    if request.cohort and (request.dataset or request.data):
        raise SleepnetError("--cohort goes without --dataset and --data. Give one or the other.")
    if request.cohort:
        return ["cohort"]
    if request.dataset and request.dataset not in known:
        raise SleepnetError(
            f"--dataset {request.dataset}: this paper runs on {' or '.join(known)}."
        )
    if request.dataset:
        return [request.dataset]
    if request.data is None:
        if known[0] == "mass":
            log.warning(
                f"This paper's results are on MASS. {mass.HOW_TO_APPLY} Running on Sleep-EDF, "
                "which is not comparable."
            )
        return ["sleep-edf"]
    holds = {
        "mass": mass.holds_mass(request.data),
        "sleep-edf": any(request.data.rglob("SC4*.edf")),
    }
    return [kind for kind in known if holds[kind]] or known[:1]


def make_study(request: Request, kind: str, *, planning: bool = False) -> Study:
    package = experiment(request.paper)

    def load(protocol: str | None) -> Dataset:
        if request.cohort:
            dataset = cohort(request.cohort, request.roles, request.reading)
        else:
            protocol = protocol or package.PROTOCOLS[kind]
            dataset = named_dataset(kind, request.data, protocol, planning=planning)
        return with_folds(dataset, request.folds, request.cohort or request.data or kind)

    folder = Path(package.__file__).parent
    return Study(folder, kind, load, request.recipe, seed=request.seed, mixed=request.mixed)


def _scripts(request: Request, names: Sequence[str]) -> dict[str, Any]:
    package = experiment(request.paper)
    if unknown := [name for name in names if name not in package.OUTPUTS]:
        raise SleepnetError(f"--only {unknown[0]}: choose from {', '.join(package.OUTPUTS)}.")
    wanted = [name for name in package.OUTPUTS if name in names or not names]
    return {name: import_module(f"{package.__name__}.{name}") for name in wanted}


def _runs(request: Request, study: Study) -> list[Run]:
    scripts = _scripts(request, request.only).values()
    runs = [run for script in scripts for run in script.runs(study).values()]
    if not runs:
        raise SleepnetError(f"--only {','.join(request.only)}: needs the paper's other dataset.")
    return runs


def plan(request: Request, kind: str) -> str:
    """How many runs are left and how long they will take. Nothing is downloaded or trained."""
    study = make_study(request, kind, planning=True)
    left = forecast(_runs(request, study))
    return f"{request.paper} on {study.dataset(None).name}, recipe {request.recipe}: {left}"


def reproduce(request: Request, kind: str) -> Outputs:
    study = make_study(request, kind)
    runs = _runs(request, study)
    folder = request.out / request.paper / study.dataset(None).name
    make_folder(folder)
    # With --only, the report keeps the outputs that an earlier command wrote.
    scripts = {
        name: script
        for name, script in _scripts(request, ()).items()
        if not request.only
        or name in request.only
        or (
            any(folder.glob(f"{name}.*"))
            and not any(r.unfinished() for r in script.runs(study).values())
        )
    }
    source = (
        "--cohort COHORT.csv"
        if request.cohort
        else f"--dataset {kind}{' --data DIR' * (kind == 'mass')}"
    )
    command = f"sleepnet reproduce {request.paper} {source} --recipe {request.recipe}"
    for option, default in (("folds", None), ("seed", 0), ("jobs", 1)):
        command += f" --{option} {getattr(request, option)}" * (getattr(request, option) != default)
    outputs = Outputs(study, scripts, request.out, folder, experiment(request.paper).TITLE, command)
    outputs.write()
    execute(runs, jobs=request.jobs, scheduler=request.scheduler, on_finished=outputs.write)
    outputs.write()
    return outputs
