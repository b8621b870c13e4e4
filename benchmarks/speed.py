"""Time our code against an ordinary Keras baseline, interleaved. `make bench` runs this."""

import argparse
import gc
import os
import statistics
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import sleepnet.layers  # noqa: F401  (starts TensorFlow quietly)

# isort: split
import tensorflow as tf

from benchmarks.contests import (
    Contest,
    Work,
    bank_input,
    bank_train,
    cnn_fold,
    cnn_train,
    noise,
    score_vs_yasa,
    seq_score,
    seq_train,
)
from sleepnet.datasets.cohort import cohort
from sleepnet.datasets.simulated import write_cohort
from sleepnet.devices import cores
from sleepnet.files import write_json
from sleepnet.layers.runtime import has_gpu
from sleepnet.runs.provenance import provenance

# What the step executes: the forward pass visits every place, and the gradient only the best.
_CNN_FLOPS = sum(2 * 200 * 1000 * 40 * width * (29 - width + 1 + 1) for width in (3, 5, 7))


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
    matrix = tf.constant(noise(2000, 2000))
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
            "cnn_fold": lambda: cnn_fold(dataset),
            "seq_train": lambda: seq_train(dataset),
            "seq_train_released": lambda: seq_train(dataset, "released"),
            "seq_train_vs_stock_gru": lambda: seq_train(dataset, "stock-gru"),
            "bank_train": lambda: bank_train(dataset),
            "bank_input_200_nights": lambda: bank_input(Path(scratch, "one")),
            "seq_score": lambda: seq_score(dataset),
            "score_vs_yasa": lambda: score_vs_yasa(options.shared, Path(scratch, "night")),
            "score_batch_vs_yasa": lambda: score_vs_yasa(options.shared, Path(scratch, "20"), 20),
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
            cells = _spread(baseline, 1e3, 1), _spread(ours, 1e3, 1), _spread(paired, 1, 2)
            print(f"| `{key}` | {' | '.join(cells)} |", flush=True)
            del contest
            gc.collect()  # its data would otherwise stay in memory through the next contest
            if key == "cnn_train":
                share = _CNN_FLOPS / statistics.median(ours) / peak
                notes.append(f"\nThe CNN step's products come to {share:.0%} of the peak.")
        print(*notes)
    if options.out:
        write_json(options.out, ratios)


if __name__ == "__main__":
    main()
