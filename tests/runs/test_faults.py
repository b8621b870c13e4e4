"""Real processes, killed partway."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

PROGRAM = [sys.executable, "-m", "sleepnet"]


def command(cohort, out, *more):
    options = ["--model", "multitask-cnn", "--channels", "eeg", "--folds", "2", "--out", str(out)]
    options += ["--set", "bank.max_steps=100", "--set", "filters_per_width=32"]
    return ["crossval", str(cohort), *options, *more]


def start(arguments, cache):
    environment = os.environ | {"SLEEPNET_CACHE": str(cache), "SLEEPNET_CHECKPOINT_SECONDS": "0"}
    # A suite that runs in the background ignores Ctrl-C, and its children would inherit that.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return subprocess.Popen(
            [*PROGRAM, *arguments], env=environment, stderr=subprocess.PIPE, text=True
        )
    finally:
        signal.signal(signal.SIGINT, inherited)


def finish(process, code=0):
    error = process.communicate(timeout=300)[1]
    assert process.returncode == code, error
    return error


def wait_for(condition, process):
    deadline = time.monotonic() + 240
    while not condition():
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.005)


def probabilities(out):
    return np.load(out / "predictions.npz")["probabilities"]


def resumed(cache):
    return [
        json.loads(f.read_text())["resumed_at"] for f in sorted(cache.glob("runs/*/*/record.json"))
    ]


def holds_fold_1(worker):
    return any(f.path.endswith(".fold-01.lock") for f in psutil.Process(worker.pid).open_files())


@pytest.fixture(scope="module")
def unbroken(tiny_cohort, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    error = finish(start(command(tiny_cohort, folder / "out"), folder / "cache"))
    assert all(re.search("left|finished|Training on the CPU", line) for line in error.splitlines())
    assert "Training on the CPU" in error
    return probabilities(folder / "out")


def test_kills_and_ctrl_c_change_no_prediction(tiny_cohort, tmp_path, cache, cli, unbroken):
    arguments = command(tiny_cohort, tmp_path / "out")
    for checkpoint, how, code in (
        ("banks/*.checkpoint.npz", signal.SIGKILL, -9),
        ("runs/*/fold-01/checkpoint.npz", signal.SIGKILL, -9),
        ("runs/*/fold-02/checkpoint.npz", signal.SIGINT, 130),
    ):
        process = start(arguments, cache)
        wait_for(lambda c=checkpoint: any(f.name[0] != "." for f in cache.glob(c)), process)
        process.send_signal(how)
        assert "Traceback" not in finish(process, code)
        assert not (tmp_path / "out" / "metrics.json").exists()
    cli(*arguments)
    assert all(resumed(cache))
    assert np.array_equal(probabilities(tmp_path / "out"), unbroken)


def test_two_commands_share_a_cache_and_an_output(tiny_cohort, tmp_path, cache, unbroken):
    arguments = command(tiny_cohort, tmp_path / "out")
    for process in [start(arguments, cache), start([*arguments, "--jobs", "2"], cache)]:
        finish(process)
    assert np.array_equal(probabilities(tmp_path / "out"), unbroken)


def test_a_dead_worker_costs_only_its_fold(tiny_cohort, tmp_path, cache, cli, unbroken):
    arguments = command(tiny_cohort, tmp_path / "out", "--jobs", "2")
    process = start(arguments, cache)
    wait_for(lambda: any(cache.glob("runs/*/fold-01/checkpoint.npz")), process)
    (victim,) = filter(holds_fold_1, psutil.Process(process.pid).children())
    victim.kill()
    assert "\n  multitask-cnn [eeg], fold 1: its worker died" in finish(process, 2)
    assert [file.parent.name for file in cache.glob("runs/*/*/record.json")] == ["fold-02"]
    assert not (tmp_path / "out" / "metrics.json").exists()
    cli(*arguments)
    assert np.array_equal(probabilities(tmp_path / "out"), unbroken)


LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}


def test_a_cluster_whose_workers_retire_and_die(
    tiny_cohort, tmp_path, cache, monkeypatch, unbroken
):
    """With no failure allowed, Dask gives up on the fold, as it would after many time limits."""
    import dask
    from distributed import Client, LocalCluster

    def at_a_new_checkpoint():
        with suppress(OSError, StopIteration, psutil.Error):
            path = next(cache.glob("runs/*/fold-01/checkpoint.npz"))
            return path.stat().st_mtime > since and any(map(holds_fold_1, alive()))

    def alive():
        return [w for w in list(cluster.workers.values()) if w.pid and psutil.pid_exists(w.pid)]

    monkeypatch.setenv("SLEEPNET_CHECKPOINT_SECONDS", "0")
    sizes = {"n_workers": 1, "threads_per_worker": 1, "memory_limit": 0}
    patience = {"scheduler.allowed-failures": 0, "deploy.lost-worker-timeout": "100ms"}
    with (
        dask.config.set({f"distributed.{key}": value for key, value in patience.items()}),
        LocalCluster(**sizes, **LOOPBACK) as cluster,
        Client(cluster) as client,
    ):
        cluster.adapt(minimum=1, maximum=1, interval="200ms")
        options, since = ("--scheduler", cluster.scheduler_address), 0
        process = start(command(tiny_cohort, tmp_path / "out", *options), cache)
        wait_for(at_a_new_checkpoint, process)
        os.kill(alive()[0].pid, signal.SIGKILL)
        time.sleep(0.2)
        since = time.time()
        wait_for(lambda: at_a_new_checkpoint() or resumed(cache), process)
        retired = alive()[0].pid

        def end_of_lifetime(dask_worker):  # what --lifetime calls when its time has come
            dask_worker.loop.add_callback(dask_worker.close_gracefully)

        client.run(end_of_lifetime)
        wait_for(lambda: not psutil.pid_exists(retired), process)  # with work still to do
        assert "Training on the CPU" in finish(process)
    assert resumed(cache)[0]
    assert np.array_equal(probabilities(tmp_path / "out"), unbroken)


def test_a_cluster_without_workers_is_reported(tiny_cohort, monkeypatch):
    from distributed import LocalCluster

    import sleepnet
    from sleepnet.runs import cluster as module

    def stop(message):
        raise InterruptedError(message)

    monkeypatch.setattr(module, "_POLL_SECONDS", 0.05)
    monkeypatch.setattr(module, "_IDLE_SECONDS", 0.2)
    monkeypatch.setattr(module, "log", SimpleNamespace(info=print, warning=stop))
    with LocalCluster(n_workers=0, **LOOPBACK) as cluster:
        options = {"channels": "eeg", "folds": 2, "scheduler": cluster.scheduler_address}
        with pytest.raises(InterruptedError, match="has had no worker for"):
            sleepnet.crossval(tiny_cohort, "one-to-one-cnn", **options)
