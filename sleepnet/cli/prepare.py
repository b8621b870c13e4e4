"""Turn a named dataset or a cohort into the HDF5 cache."""

import argparse

from sleepnet.cli import options as shared
from sleepnet.stages import STAGES, UNSCORED


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_dataset_options(parser)
    shared.add_channel_option(parser)
    shared.add_reading_options(parser)


def run(options: argparse.Namespace) -> None:
    import numpy as np

    from sleepnet.datasets.dataset import subjects_of
    from sleepnet.features.cache import prepare
    from sleepnet.files import cache_folder

    dataset = shared.source_of(options).load(options.channels)
    roles = options.channels or dataset.roles
    stages = np.concatenate([night[0].stages for night in prepare(dataset.nights, roles)])
    counts = ", ".join(f"{name} {(stages == stage).sum():,}" for stage, name in enumerate(STAGES))
    print(
        f"{'SIMULATED ' * dataset.simulated}{dataset.name}: {len(dataset.nights)} nights of "
        f"{len(subjects_of(dataset.nights))} subjects, channels {','.join(roles)}\n"
        f"{(stages != UNSCORED).sum():,} scored epochs ({counts}), {(stages == UNSCORED).sum():,} "
        "unscored\n"
        f"Cache: {cache_folder()}"
    )
