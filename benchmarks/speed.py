"""Time our code against ordinary Keras and its peers, in turn. `make bench` runs this."""

import argparse
import gc
import os
import statistics
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.racing import Contest, race, seconds, spread
from sleepnet import backends
from sleepnet.backends.compute import Compute, provenance
from sleepnet.backends.process import freed_memory_reused
from sleepnet.datasets.cohort import cohort
from sleepnet.datasets.simulated import write_cohort
from sleepnet.devices import cores
from sleepnet.files import write_json

# What the step executes: the forward pass visits every place, and the gradient only the best.
_CNN_FLOPS = sum(2 * 200 * 1000 * 40 * width * (29 - width + 1 + 1) for width in (3, 5, 7))


def has_bfloat16() -> bool:
    flags = Path("/proc/cpuinfo")
    return bool(backends.current().gpu_name()) or (flags.exists() and "bf16" in flags.read_text())


def peak_flops() -> float:
    """The faster of the backend's ways to multiply large matrices."""
    from keras import ops

    matrix, products = ops.ones((2000, 2000)), [ops.matmul]
    if backends.running() == backends.TENSORFLOW:
        import tensorflow as tf

        products = [tf.function(tf.matmul, jit_compile=jit) for jit in (False, True)]

    def multiply(product: Callable[..., Any]) -> None:
        ops.convert_to_numpy(product(matrix, matrix))

    return 2 * 2000**3 / min(seconds(partial(multiply, p)) for p in products for _ in range(5))


@freed_memory_reused()  # for the baselines too
def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, help="also write the ratios as JSON")
    parser.add_argument("--only", nargs="+", help="keys to measure")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--shared", type=Path, default=Path("../shared/data"), help="has ucddb/")
    parser.add_argument(
        "--peers", type=Path, default=Path(".venv-peers/bin/python"), help="a Python with PyTorch"
    )
    parser.add_argument("--backend", choices=backends.FOR_RECIPES)
    options = parser.parse_args()
    backend = backends.for_recipes(options.backend)
    Compute("auto", backend).claim_and_start()
    from benchmarks.contests import (
        bank_input,
        bank_train,
        cnn_fold,
        cnn_train,
        score_vs_yasa,
        seq_score,
        seq_train,
        usleep_score,
    )
    from benchmarks.peers import RACES, against_peer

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
            "usleep_score": lambda: usleep_score(dataset),
            **{
                key + suffix: partial(against_peer, key, dataset, options.peers, bool(suffix))
                for key in RACES
                for suffix in ("", "_keeping_memory")
            },
            "score_vs_yasa": lambda: score_vs_yasa(options.shared, Path(scratch, "night")),
            "score_batch_vs_yasa": lambda: score_vs_yasa(options.shared, Path(scratch, "20"), 20),
        }
        about, peak = provenance(), peak_flops()
        print(f"{about['device']}, {cores()} cores, {backends.TITLES[backend]} {about[backend]}")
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
            cells = spread(baseline, 1e3, 1), spread(ours, 1e3, 1), spread(paired, 1, 2)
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
