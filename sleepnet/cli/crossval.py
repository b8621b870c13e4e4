"""Cross-validate a model by subject."""

import argparse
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
    from sleepnet.cli.planning import counterpart, crossval_run
    from sleepnet.files import make_folder
    from sleepnet.reports.crossval_report import write_crossval
    from sleepnet.reports.paired_folds import PairedFolds
    from sleepnet.runs.authors import AuthorsRun, fetch_outputs
    from sleepnet.runs.cost import forecast
    from sleepnet.runs.execution import execute
    from sleepnet.runs.sources import chosen_folds

    planned = crossval_run(options)
    folds = chosen_folds(options.only_folds, planned.dataset)
    make_folder(options.out)
    theirs = counterpart(planned)
    pairs = PairedFolds([(planned, theirs)] if theirs else [])
    if isinstance(planned, AuthorsRun):
        fetch_outputs([planned], folds)
    else:
        log.info(forecast([planned], folds))
        pairs.fetch(folds)
        execute(
            [planned],
            only_folds=folds,
            jobs=options.jobs,
            scheduler=options.scheduler,
            on_fold=pairs.announce,
        )
        folds = tuple(planned.finished())  # with those of an earlier command
    metrics = write_crossval(planned, planned.folds(folds), options.out, pairs.table())
    print(f"{planned.label} on {metrics['conditions']}: {shared.agreement_line(metrics)}")
    low, high = metrics["intervals"]["kappa"]
    interval = "" if low is None else f"95 % interval of kappa: {low:.3f} to {high:.3f}. "
    print(f"{interval}Written to {options.out}")
