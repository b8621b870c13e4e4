"""Race our trainer against the PyTorch classes of PhysioEx and braindecode."""

import os
import subprocess
import weakref
from pathlib import Path
from typing import Any

from benchmarks.contests import our_training
from benchmarks.racing import Contest, Work
from sleepnet.datasets.dataset import Dataset
from sleepnet.devices import threads

# For each key: our model, its channels, the batch, and the steps of one round. U-Sleep's own batch
# of 64 would need four times the memory and the time, in both processes.
RACES = {
    "seq_train_vs_physioex": ("seqsleepnet", 3, 32, 12),
    "transformer_train_vs_physioex": ("sleeptransformer", 1, 32, 2),
    "usleep_train_vs_braindecode": ("u-sleep", 2, 16, 2),
}
# Our trainer has the C allocator keep freed memory. PyTorch does not, but these variables make it.
_KEEPS_MEMORY = {"MALLOC_TRIM_THRESHOLD_": str(2**40), "MALLOC_MMAP_MAX_": "0"}


def against_peer(key: str, dataset: Dataset, python: Path, keeps_memory: bool) -> Contest | None:
    """`python` is that of the peers' environment."""
    if not python.exists():
        return None
    model, channels, batch_size, steps = RACES[key]
    ours = our_training(dataset, model, channels, steps, "released", batch_size=batch_size)
    command = [
        python,
        "-W",
        "ignore",
        Path(__file__).with_name("peer_steps.py"),
        model,
        str(batch_size),
    ]
    return _peer(command, _KEEPS_MEMORY if keeps_memory else {}, steps), ours, steps


def _peer(command: list[Any], variables: dict[str, str], steps: int) -> Work:
    process = subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | variables | {"OMP_NUM_THREADS": str(threads())},
    )

    def work() -> float:
        assert process.stdout is not None
        print(steps, file=process.stdin, flush=True)
        return float(process.stdout.readline())

    weakref.finalize(work, process.communicate)  # it ends with its input
    return work
