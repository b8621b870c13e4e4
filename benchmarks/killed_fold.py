"""Train one short fold twice: in one go, and with a kill in the middle."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

_STEPS = 600


def survives_a_kill(nights: Path, device: str, backend: str, seconds: float) -> tuple[bool, str]:
    """Whether both give the same probabilities, and that in a sentence."""

    deadline = time.monotonic() + seconds

    def succeeds(process: subprocess.Popen[bytes]) -> bool:
        with suppress(subprocess.TimeoutExpired):
            process.wait(max(0, deadline - time.monotonic()))
        process.kill()
        return process.wait() == 0

    def start(name: str) -> subprocess.Popen[bytes]:
        folder = nights.parent / name
        command = [sys.executable, "-m", "sleepnet", "crossval", str(nights), "--out", str(folder)]
        command += ["--model", "multitask-cnn", "--channels", "eeg", "--folds", "2"]
        command += ["--only-folds", "1", "--device", device, "--backend", backend]
        command += ["--set", f"min_steps={_STEPS}", "--set", f"max_steps={_STEPS}"]
        own = {"SLEEPNET_CACHE": str(folder / "cache"), "SLEEPNET_CHECKPOINT_SECONDS": "0"}
        return subprocess.Popen(command, env=os.environ | own, stdout=subprocess.DEVNULL)

    unbroken, killed = start("unbroken"), start("killed")
    cache = nights.parent / "killed" / "cache"
    while killed.poll() is None and not any(cache.glob("runs/*/*/checkpoint.npz")):
        if time.monotonic() > deadline:
            break
        time.sleep(0.002)
    killed.kill()
    killed.wait()
    if not all([succeeds(start("killed")), succeeds(unbroken)]):
        return False, "FAILED: a short fold of the multitask CNN did not train in time."
    steps = json.loads(next(cache.glob("runs/*/*/record.json")).read_text())["resumed_at"]
    if not steps:
        return False, "FAILED: a short fold of the multitask CNN was not resumed after a kill."
    first, second = (
        np.load(nights.parent / name / "predictions.npz")["probabilities"]
        for name in ("unbroken", "killed")
    )
    done = f"A fold of the multitask CNN was killed after step {steps[0]} of {_STEPS} and resumed."
    if np.array_equal(first, second):
        return True, f"{done} Its probabilities equal those of an unbroken fold exactly."
    return False, f"FAILED: {done} Its probabilities differ by {np.abs(first - second).max():.1e}."
