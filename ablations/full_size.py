"""The SeqSleepNet paper's main comparison on a cohort, with the whole recipe `released`."""

from collections.abc import Sequence
from pathlib import Path
from types import SimpleNamespace

from ablations.options import as_printed, cohort_parser
from sleepnet.authors.paired_folds import PairedFolds
from sleepnet.backends.compute import Compute
from sleepnet.cli.main import as_command
from sleepnet.datasets.named import DATASETS
from sleepnet.experiments.seqsleepnet import fig4, fig5, table2, transitions
from sleepnet.files import make_folder
from sleepnet.reproduction import (
    Claim,
    Output,
    Reproduction,
    Run,
    claims_table,
    metric_table,
    rows_of,
)
from sleepnet.reproduction.driver import make_reproduction
from sleepnet.reproduction.outputs import Destination, Outputs
from sleepnet.reproduction.request import PaperRequest
from sleepnet.runs.execution import execute

TITLE = "SeqSleepNet against its baselines, at full size"
SYSTEMS = SEQUENCE, MULTITASK, SINGLE = ("SeqSleepNet-20", "M-E2E-ARNN", "E2E-ARNN")
CLAIMS = {
    "SeqSleepNet beats E2E-ARNN": (SEQUENCE, SINGLE, "accuracy"),
    "SeqSleepNet beats M-E2E-ARNN": (SEQUENCE, MULTITASK, "accuracy"),
    "M-E2E-ARNN beats E2E-ARNN": (MULTITASK, SINGLE, "accuracy"),
    "SeqSleepNet finds more N1 than E2E-ARNN": (SEQUENCE, SINGLE, "sensitivity_N1"),
}


def runs(reproduction: Reproduction) -> dict[str, Run]:
    return {name: run for name, run in table2.runs(reproduction).items() if name in SYSTEMS}


def metrics(reproduction: Reproduction) -> list[Output]:
    title = "Table II: SeqSleepNet and the two networks that read one epoch"
    return [
        metric_table(reproduction, "table2", title, rows_of(runs(reproduction)), table2.METRICS)
    ]


def claims(reproduction: Reproduction) -> list[Output]:
    run = runs(reproduction)
    listed = [
        Claim(text, run[first], run[other], ("table2", first, other), metric)
        for text, (first, other, metric) in CLAIMS.items()
    ]
    return [claims_table(reproduction, listed)]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = cohort_parser(__doc__)
    parser.add_argument("--rewrite", action="store_true", help="as for sleepnet reproduce")
    options = parser.parse_args(arguments)
    cohort = None if options.cohort in DATASETS else Path(options.cohort)
    request = PaperRequest(
        "seqsleepnet", options.out, cohort=cohort, rewrite=options.rewrite, suffix="-released"
    )
    reproduction = make_reproduction(request, "cohort" if cohort else options.cohort)
    make_folder(folder := reproduction.results_folder)
    if not options.rewrite:
        execute(list(runs(reproduction).values()), Compute(jobs=options.jobs))
    scripts = {
        "table2": SimpleNamespace(runs=runs, build=metrics),
        "claims": SimpleNamespace(runs=runs, build=claims),
        "fig4": fig4,
        "fig5": fig5,
        "transitions": transitions,
    }
    command = f"python -m ablations.full_size {as_printed(options.cohort)} --jobs 2"
    destination = Destination(options.out, TITLE, command)
    Outputs(reproduction, scripts, list(scripts), PairedFolds([]), destination).write()
    print((folder / "claims.md").read_text(encoding="utf-8"))


if __name__ == "__main__":
    raise SystemExit(as_command(main))
