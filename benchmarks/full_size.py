"""The SeqSleepNet paper's main comparison on a cohort, with the whole recipe `released`."""

from pathlib import Path
from types import SimpleNamespace

from benchmarks.options import as_printed, cohort_parser
from sleepnet.datasets.named import DATASETS
from sleepnet.experiments.seqsleepnet import fig4, fig5, table2, transitions
from sleepnet.files import make_folder
from sleepnet.reports.paired_folds import PairedFolds
from sleepnet.reproduction import Claim, Output, Run, Study, claims_table, lines_of, metric_table
from sleepnet.reproduction.driver import make_study
from sleepnet.reproduction.outputs import Destination, Outputs
from sleepnet.reproduction.request import Request
from sleepnet.runs.execution import execute

TITLE = "SeqSleepNet against its baselines, at full size"
SYSTEMS = SEQUENCE, MULTITASK, SINGLE = ("SeqSleepNet-20", "M-E2E-ARNN", "E2E-ARNN")
CLAIMS = {
    "SeqSleepNet beats E2E-ARNN": (SEQUENCE, SINGLE, "accuracy"),
    "SeqSleepNet beats M-E2E-ARNN": (SEQUENCE, MULTITASK, "accuracy"),
    "M-E2E-ARNN beats E2E-ARNN": (MULTITASK, SINGLE, "accuracy"),
    "SeqSleepNet finds more N1 than E2E-ARNN": (SEQUENCE, SINGLE, "sensitivity_N1"),
}


def runs(study: Study) -> dict[str, Run]:
    return {name: run for name, run in table2.runs(study).items() if name in SYSTEMS}


def metrics(study: Study) -> list[Output]:
    title = "Table II: SeqSleepNet and the two networks that read one epoch"
    return [metric_table(study, "table2", title, lines_of(runs(study)), table2.METRICS)]


def claims(study: Study) -> list[Output]:
    run = runs(study)
    listed = [
        Claim(text, run[first], run[other], ("table2", first, other), metric)
        for text, (first, other, metric) in CLAIMS.items()
    ]
    return [claims_table(study, listed)]


def main() -> None:
    options = cohort_parser(__doc__).parse_args()
    if options.cohort in DATASETS:
        study = make_study(Request("seqsleepnet"), options.cohort)
    else:
        study = make_study(Request("seqsleepnet", cohort=Path(options.cohort)), "cohort")
    folder = options.out / "seqsleepnet" / f"{study.dataset(None).name}-released"
    make_folder(folder)
    execute(list(runs(study).values()), jobs=options.jobs)
    scripts = {
        "table2": SimpleNamespace(runs=runs, build=metrics),
        "claims": SimpleNamespace(runs=runs, build=claims),
        "fig4": fig4,
        "fig5": fig5,
        "transitions": transitions,
    }
    command = f"python -m benchmarks.full_size {as_printed(options.cohort)} --jobs 2"
    destination = Destination(options.out, folder, TITLE, command)
    Outputs(study, scripts, list(scripts), PairedFolds([]), destination).write()
    print((folder / "claims.md").read_text(encoding="utf-8"))


if __name__ == "__main__":
    main()
