"""`best` against YASA and the papers' networks, its calibration, and its ablation."""

from dataclasses import replace
from typing import Any

import numpy as np

from ablations.harder_nights import harder_nights_table
from ablations.options import as_printed, cohort_parser, folded
from ablations.tables import System, paired_table, publish
from ablations.yasa_folds import yasa_crossval
from sleepnet.backends.compute import Compute
from sleepnet.cli.main import as_command
from sleepnet.evaluation.metrics import (
    accuracy_after_review,
    all_metrics,
    expected_calibration_error,
)
from sleepnet.recipes.catalogue import recipe_for
from sleepnet.reports.tables import Table
from sleepnet.runs.execution import execute
from sleepnet.runs.run import Run
from sleepnet.stages import ROLES

SEEDS = (0, 1, 2)
PAPERS_NETWORKS = {
    "Multitask 1-max CNN, three channels": ("multitask-cnn", 3),
    "SeqSleepNet, EEG + EOG": ("seqsleepnet", 2),
    "Stage-transition network, EEG": ("stage-transition", 1),
}
# Each is one member with one idea taken out.
ABLATIONS: dict[str, dict[str, Any]] = {
    "One member": {},
    "without hiding the night in training": {"night_dropout": 0.0},
    "without ranks": {"scales": ["relative", "absolute"]},
    "without ranks or values relative to the night": {"scales": ["absolute"]},
    "without values as measured": {"scales": ["relative", "rank"]},
    "without the waveform's statistics": {"waveform": False},
    "without context": {"dilations": []},
    "without dropping channels": {"channel_dropout": 0.0},
}
_UNDER_STRAIN = (
    "One member",
    "without hiding the night in training",
    "without ranks or values relative to the night",
    "without dropping channels",
)


def calibration_table(runs: dict[str, Run]) -> Table:
    records: list[dict[str, Any]] = []
    for name, run in runs.items():
        result = run.predictions()
        pair = result.reference, result.probabilities
        record = {
            "κ": float(all_metrics(result.matrices().sum(axis=0))["kappa"]),
            "Calibration error": expected_calibration_error(*pair),
            "Accuracy": accuracy_after_review(*pair, 0.0),
        }
        for share in (0.1, 0.2):
            record[f"without the least certain {share:.0%}"] = accuracy_after_review(*pair, share)
        records.append({"Run": name, **record})
    seeds = records[: len(SEEDS)]
    means = {key: float(np.mean([r[key] for r in seeds])) for key in list(seeds[0])[1:]}
    records.insert(len(SEEDS), {"Run": "Mean of the seeds", **means})
    rows = [{k: v if isinstance(v, str) else f"{v:.3f}" for k, v in r.items()} for r in records]
    note = "The calibration error is the expected one, over 15 equally wide bins of confidence."
    return Table("calibration", "`best` by seed, and its confidence", rows, records, [note])


def main() -> None:
    options = cohort_parser(__doc__).parse_args()
    dataset = folded(options.cohort, ROLES)

    def run(model: str, channels: int = 3, seed: int = 0) -> Run:
        return Run(dataset, model, ROLES[:channels], recipe_for(model, "quick"), seed)

    def one_member(**changes: Any) -> Run:
        whole = run("best").recipe
        part = replace(whole, batch_size=whole.batch_size // whole.options["members"])
        return replace(run("best"), recipe=part.with_options(members=1, **changes))

    def yasa(name: str, channels: int) -> System:
        predictions, seconds = yasa_crossval(dataset, ROLES[:channels])
        return System(f"YASA retrained, {name}", predictions.matrices(), seconds)

    ours = {f"Seed {seed}": run("best", seed=seed) for seed in SEEDS} | {
        "EEG alone, seed 0": run("best", 1)
    }
    papers = {name: run(*arguments) for name, arguments in PAPERS_NETWORKS.items()}
    ablated = {name: one_member(**changes) for name, changes in ABLATIONS.items()}
    execute(
        [*ours.values(), *ablated.values(), *papers.values(), run("multitask-cnn", 1)],
        Compute(jobs=options.jobs),
    )
    systems = [System.of("`best`, three channels", run("best")), yasa("three channels", 3)]
    systems += [System.of(name, own) for name, own in papers.items()]
    eeg_alone = [
        System.of("`best`, EEG", run("best", 1)),
        yasa("EEG", 1),
        System.of("Multitask 1-max CNN, EEG", run("multitask-cnn", 1)),
    ]
    parts = [
        System.of(name, own)
        for name, own in (ablated | {"The whole ensemble": run("best")}).items()
    ]
    tables = [
        paired_table("comparison", "`best`, YASA and the papers' networks, seed 0", systems),
        paired_table("eeg", "With EEG alone, seed 0", eeg_alone),
        calibration_table(ours),
        paired_table("ablation", "What each idea adds, seed 0", parts),
        harder_nights_table(
            {"`best`": run("best")}
            | {name: ablated[name] for name in ABLATIONS if name in _UNDER_STRAIN}
        ),
    ]
    publish(
        options.out,
        "best",
        dataset,
        "The model `best`",
        f"python -m ablations.best {as_printed(options.cohort)}",
        tables,
    )


if __name__ == "__main__":
    raise SystemExit(as_command(main))
