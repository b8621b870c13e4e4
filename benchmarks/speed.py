"""Time our code against an ordinary Keras baseline, interleaved. `make bench` runs this."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import sleepnet.layers  # noqa: F401  (starts TensorFlow quietly)

# isort: split
import tensorflow as tf

from benchmarks import baselines
from sleepnet.datasets.cohort import cohort
from sleepnet.datasets.dataset import Dataset
from sleepnet.datasets.simulated import write_cohort
from sleepnet.features.store import EpochStore
from sleepnet.features.windows import all_anchors
from sleepnet.files import write_json
from sleepnet.inference.predictor import Predictor
from sleepnet.layers.runtime import has_gpu
from sleepnet.models.files import create
from sleepnet.recipes.catalogue import recipe_for
from sleepnet.runs.provenance import cores, provenance
from sleepnet.stages import ROLES
from sleepnet.training.fitting import window_batches
from sleepnet.training.sampling import Sampler
from sleepnet.training.trainer import Trainer

Work = Callable[[], Any]
Contest = tuple[Work, Work, int]  # the baseline, ours, and how many steps each call takes

# What the step executes: the forward pass visits every place, and the gradient only the best.
_CNN_FLOPS = sum(2 * 200 * 1000 * 40 * width * (29 - width + 1 + 1) for width in (3, 5, 7))


def _our_training(
    dataset: Dataset, name: str, channels: int, steps: int, *, mixed: bool = False
) -> Work:
    """The very trainer and input pipeline that a fold uses."""
    recipe = replace(recipe_for(name, "paper"), mixed=mixed)
    model = create(recipe.network, {**recipe.options, "channels": ROLES[:channels]}, mixed=mixed)
    store = EpochStore.of_cache(dataset.nights, model.channels, model.view)
    store = store.projected(model.project).loaded()
    model.fit_statistics(store)
    anchors = all_anchors(store, recipe.window_epochs)
    batches = window_batches(model, store, anchors, Sampler(store.stages[anchors], recipe, [0]))
    trainer, checkpoint = Trainer(model, recipe), Path(os.environ["SLEEPNET_CACHE"], "none.npz")
    return lambda: trainer.fit(batches, steps, checkpoint, name)


def _noise(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal(shape, np.float32)


def _labels(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).integers(5, size=shape)


def _in_memory(arrays: Any, batch_size: int) -> tf.data.Dataset:
    """Ready-made batches, so that a short call does not charge the baseline for what a long
    training pays once: copying its arrays, and waiting for tf.data's tuner to stop."""
    options = tf.data.Options()
    options.autotune.enabled = False
    batches = tf.data.Dataset.from_tensor_slices(arrays).batch(batch_size)
    return batches.cache().prefetch(2).with_options(options)


def cnn_train(dataset: Dataset, mixed: bool = False, steps: int = 40) -> Contest:
    model = baselines.multitask_cnn(2, 1000)
    data = _in_memory((_noise(200 * steps, 29, 40), _labels(200 * steps, 3)), 200)
    ours = _our_training(dataset, "multitask-cnn", 2, steps, mixed=mixed)
    return lambda: model.fit(data, verbose=0, shuffle=False), ours, steps


def seq_train(dataset: Dataset, stock_gru: bool = False, steps: int = 12) -> Contest:
    model = baselines.seqsleepnet(3, 20, stock_gru=stock_gru)
    windows = [_noise(32 * steps, 20, 29, 129) for _ in range(3)]
    data = _in_memory((tuple(windows), _labels(32 * steps, 20)), 32)
    ours = _our_training(dataset, "seqsleepnet", 3, steps)
    return lambda: model.fit(data, verbose=0, shuffle=False), ours, steps


def seq_score(dataset: Dataset) -> Contest:
    model = baselines.seqsleepnet(3, 20)
    night = EpochStore.of_cache(dataset.nights[:1], ROLES, "spectrogram")
    windows = night.take(night.window(all_anchors(night, 20), range(20)))
    data = _in_memory((tuple(np.moveaxis(windows, 3, 0)),), 32)
    recipe = recipe_for("seqsleepnet", "paper")
    predictor = Predictor(create(recipe.network, {**recipe.options, "channels": ROLES}))
    return lambda: model.predict(data, verbose=0), lambda: predictor.probabilities(night), 1


def score_vs_yasa(shared: Path, out: Path) -> Contest | None:
    night, weights = shared / "ucddb" / "ucddb018.edf", shared / "authors-checkpoints" / "1chan_eeg"
    if not night.exists():
        return None
    ours = [sys.executable, "-m", "sleepnet", "score", night, "--model", weights, "--out", out]
    theirs = [sys.executable, Path(__file__).with_name("yasa_score.py"), night]

    def process(command: list[Any]) -> Work:
        return lambda: subprocess.run(command, check=True, capture_output=True)

    return process(theirs), process(ours), 1


def has_bfloat16() -> bool:
    with suppress(OSError):
        return has_gpu() or "bf16" in Path("/proc/cpuinfo").read_text()
    return has_gpu()


def seconds(work: Work) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def race(contest: Contest, rounds: int) -> tuple[list[float], list[float]]:
    """Seconds for each step of the baseline and of ours, after one round of warming up."""
    baseline, ours, steps = contest
    times = [(seconds(baseline) / steps, seconds(ours) / steps) for _ in range(rounds + 1)][1:]
    return [pair[0] for pair in times], [pair[1] for pair in times]


def peak_flops() -> float:
    """The faster of TensorFlow's two ways to multiply large matrices."""
    matrix = tf.constant(_noise(2000, 2000))
    products = [tf.function(tf.matmul, jit_compile=jit) for jit in (False, True)]
    times = [seconds(lambda p=p: p(matrix, matrix).numpy()) for p in products for _ in range(5)]  # type: ignore[misc]
    return 2 * 2000**3 / min(times)


def _spread(values: list[float], scale: float, digits: int) -> str:
    low, middle, high = (f"{scale * f(values):.{digits}f}" for f in (min, statistics.median, max))
    return f"{middle} ({low}–{high})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, help="also write the ratios as JSON")
    parser.add_argument("--only", nargs="+", help="keys to measure")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--shared", type=Path, default=Path("../shared/data"), help="has ucddb/")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["SLEEPNET_CACHE"] = scratch
        dataset = cohort(write_cohort(Path(scratch, "nights"), subjects=2, epochs=1000))
        contests: dict[str, Callable[[], Contest | None]] = {
            "cnn_train": lambda: cnn_train(dataset),
            "cnn_train_mixed": lambda: cnn_train(dataset, mixed=True) if has_bfloat16() else None,
            "seq_train": lambda: seq_train(dataset),
            "seq_train_vs_stock_gru": lambda: seq_train(dataset, stock_gru=True),
            "seq_score": lambda: seq_score(dataset),
            "score_vs_yasa": lambda: score_vs_yasa(options.shared, Path(scratch, "scored")),
        }
        about, peak = provenance(), peak_flops()
        print(f"{about['device']}, {cores()} cores, TensorFlow {about['tensorflow']}")
        print(
            f"Matrix-product peak: {peak / 1e9:.0f} GFLOP/s. Median (range) of {options.rounds} "
            "rounds.\n"
        )
        print("| Key | Baseline, ms | Ours, ms | Ratio |\n|---|---|---|---|")
        ratios: dict[str, float | None] = {}
        notes = []
        for key in options.only or contests:
            contest = contests[key]()
            if contest is None:
                ratios[key] = None
                print(f"| `{key}` | | | not measurable here |")
                continue
            baseline, ours = race(contest, options.rounds)
            paired = [slow / fast for slow, fast in zip(baseline, ours, strict=True)]
            ratios[key] = statistics.median(paired)
            cells = _spread(baseline, 1e3, 0), _spread(ours, 1e3, 0), _spread(paired, 1, 2)
            print(f"| `{key}` | {' | '.join(cells)} |", flush=True)
            if key == "cnn_train":
                share = _CNN_FLOPS / statistics.median(ours) / peak
                notes.append(f"\nThe CNN step's products come to {share:.0%} of the peak.")
        print(*notes)
    if options.out:
        write_json(options.out, ratios)


if __name__ == "__main__":
    main()
