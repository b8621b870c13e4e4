"""Train or fine-tune a model on a cohort, and write it as one file."""

import argparse
import shutil
from dataclasses import replace
from pathlib import Path

from sleepnet.cli import options as shared
from sleepnet.errors import SleepnetError, log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="COHORT.csv")
    shared.add_model_options(parser)
    shared.add_training_options(parser, "quick", can_rescore=False)
    parser.add_argument("--out", type=Path, required=True, metavar="MODEL.keras")
    shared.add_reading_options(parser)


def run(options: argparse.Namespace) -> None:
    from sleepnet.cli.planning import run_from
    from sleepnet.datasets.dataset import fold_testing, subjects_of
    from sleepnet.evaluation.metrics import summary
    from sleepnet.files import atomic, make_folder
    from sleepnet.runs.cost import forecast
    from sleepnet.runs.execution import execute
    from sleepnet.runs.run import MODEL_FILE

    if options.out.suffix != ".keras" or options.out.is_dir():
        raise SleepnetError(f"--out {options.out}: give a file name that ends in .keras.")
    planned, start = run_from(options)
    make_folder(options.out.parent)
    # A run of one fold, whose held-out subjects both choose the checkpoint and are reported on.
    fold = fold_testing((), subjects_of(planned.dataset.nights))
    held_out = fold.validation
    planned = replace(
        planned, dataset=replace(planned.dataset, folds=(replace(fold, test=held_out),))
    )
    if not held_out:
        log.warning(f"{options.source}: has one subject, so no agreement can be measured.")
    title = f"Validation on {', '.join(held_out)}"
    if start and held_out:
        from sleepnet.inference.scoring import scored_confusion

        before = summary(scored_confusion(start, planned.dataset.nights_of(held_out)))
        print(f"{title} before fine-tuning: {shared.agreement_line(before)}", flush=True)
    log.info(forecast([planned]))
    execute([planned])
    with atomic(options.out) as temporary:
        shutil.copyfile(planned.fold_folder(0) / MODEL_FILE, temporary)
    if held_out:
        after = summary(planned.predictions().matrices().sum(axis=0))
        print(f"{title}{' after fine-tuning' * bool(start)}: {shared.agreement_line(after)}")
    print(f"Wrote {options.out}")
