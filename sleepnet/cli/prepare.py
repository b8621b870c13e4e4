"""Turn a named dataset or a cohort into the HDF5 cache, or into one file for any framework."""

import argparse
from pathlib import Path

from sleepnet.cli import options as shared
from sleepnet.errors import SleepnetError
from sleepnet.stages import STAGES, UNSCORED


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_dataset_options(parser)
    shared.add_channel_option(parser)
    parser.add_argument("--export", type=Path, metavar="FILE.h5", help="write it all as one file")
    parser.add_argument(
        "--view",
        choices=("signal", "spectrogram"),
        help="default: signal for --export, and spectrogram for the cache",
    )
    shared.add_fold_choice(parser)
    shared.add_reading_options(parser)


def run(options: argparse.Namespace) -> None:
    import numpy as np

    from sleepnet.api.dataset import export_file, export_to
    from sleepnet.datasets.dataset import subjects_of
    from sleepnet.features.cache import prepare
    from sleepnet.files import cache_folder

    if options.folds and not options.export:
        raise SleepnetError("--folds sets the folds in the file of --export. Give that too.")
    source = shared.source_of(options)
    view = options.view or ("signal" if options.export else "spectrogram")
    target = options.export and export_file(options.export)
    dataset = source.load(options.channels)
    roles = options.channels or dataset.roles
    if target:
        export_to(target, dataset, roles, view, options.folds)
    stages = np.concatenate([night[0].stages for night in prepare(dataset.nights, roles, view)])
    counts = ", ".join(f"{name} {(stages == stage).sum():,}" for stage, name in enumerate(STAGES))
    print(
        f"{'SIMULATED ' * dataset.simulated}{dataset.name}: {len(dataset.nights)} nights of "
        f"{len(subjects_of(dataset.nights))} subjects, channels {','.join(roles)}\n"
        f"{(stages != UNSCORED).sum():,} scored epochs ({counts}), {(stages == UNSCORED).sum():,} "
        "unscored\n" + (f"Wrote {target}" if target else f"Cache: {cache_folder()}")
    )
