"""Cross-validate a model by subject."""

import argparse
from dataclasses import replace
from pathlib import Path

from sleepnet.cli import options as shared
from sleepnet.errors import log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_dataset_options(parser)
    shared.add_model_options(parser)
    shared.add_training_options(parser, "quick")
    shared.add_fold_options(parser)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    shared.add_reading_options(parser)


def run(options: argparse.Namespace) -> None:
    from sleepnet.cli.planning import run_from
    from sleepnet.files import make_folder
    from sleepnet.reports.crossval_report import write_crossval
    from sleepnet.reproduction.sources import with_folds
    from sleepnet.training.cost import forecast
    from sleepnet.training.execution import execute

    planned, _ = run_from(options)
    planned = replace(planned, dataset=with_folds(planned.dataset, options.folds, options.source))
    make_folder(options.out)
    log.info(forecast([planned]))
    execute([planned], jobs=options.jobs, scheduler=options.scheduler)
    metrics = write_crossval(planned, options.out)
    low, high = metrics["intervals"]["kappa"]
    data = "SIMULATED " * planned.dataset.simulated + planned.dataset.name
    print(f"{planned.label} on {data}: {shared.agreement_line(metrics)}")
    print(f"95 % interval of kappa: {low:.3f} to {high:.3f}. Written to {options.out}")
