import logging
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from contextvars import ContextVar
from types import SimpleNamespace

import keras
import numpy as np
import pytest

import sleepnet
from sleepnet import backends
from sleepnet.backends import compute, process
from sleepnet.backends.compute import Compute


def test_the_environment_is_put_back(monkeypatch):
    monkeypatch.setenv("SLEEPNET_A", "before")
    with process.environment({"SLEEPNET_A": "1", "SLEEPNET_B": "2"}):
        assert (os.environ["SLEEPNET_A"], os.environ["SLEEPNET_B"]) == ("1", "2")
    assert os.environ["SLEEPNET_A"] == "before" and "SLEEPNET_B" not in os.environ


def test_native_notices_show_only_after_a_failure(capfd):
    with process.native_stderr_held():
        os.write(2, b"hidden ")
    with pytest.raises(OSError, match="Bad file"), process.native_stderr_held():
        os.close(-os.write(2, b"shown "))
    os.write(2, b"later")
    assert capfd.readouterr().err == "shown later"


def test_ctrl_c_waits_only_where_tensorflow_would_abort():
    from tensorflow.python.eager.context import Context

    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        process.handle_ctrl_c()
        assert signal.getsignal(signal.SIGINT) is signal.SIG_IGN
        signal.signal(signal.SIGINT, signal.default_int_handler)
        process.handle_ctrl_c()
        handler, waits = signal.getsignal(signal.SIGINT), 0
        with pytest.raises(KeyboardInterrupt):
            handler(signal.SIGINT, SimpleNamespace(f_code=Context._handle.fget.__code__))
            while (waits := waits + 1) < 500:
                time.sleep(0.01)
        assert waits > 0
    finally:
        signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("library", ["glibc", "musl"])
def test_only_glibc_is_told_to_keep_its_memory(monkeypatch, library):
    sizes = {}
    monkeypatch.setattr(process, "_is_memory_reused", ContextVar("fresh", default=False))
    monkeypatch.setattr(process.platform, "libc_ver", lambda: (library, "2"))
    libc = SimpleNamespace(mallopt=sizes.__setitem__, malloc_trim=lambda _: None)
    monkeypatch.setattr(process.ctypes, "CDLL", lambda _: libc)
    with process.freed_memory_reused():
        with process.freed_memory_reused():
            pass
        # The numbers of M_TRIM_THRESHOLD, M_TOP_PAD, M_MMAP_THRESHOLD and M_MMAP_MAX.
        assert sizes == ({-1: -1, -2: 128 << 20, -3: 32 << 20, -4: 0} if library == "glibc" else {})
    usual = {-1: 64 << 20, -2: 128 << 10, -3: 32 << 20, -4: 65_536}
    assert sizes == (usual if library == "glibc" else {})


OWN_MODEL = """import keras
def build(channels):
    stack = [keras.Input((29, 129, channels)), keras.layers.Flatten(), keras.layers.Dense(5)]
    return keras.Sequential(stack)"""


def test_a_function_leaves_the_process_as_it_found_it(tiny_cohort, brief, tmp_path, monkeypatch):
    import tensorflow as tf
    from tensorflow.python.framework import config

    monkeypatch.setattr(backends.current(), "gpu_name", lambda: "a GPU")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "left_alone.py").write_text(OWN_MODEL)
    for name in process._backend_variables():
        monkeypatch.delenv(name)
    monkeypatch.setattr(logging.getLogger("tensorflow"), "level", logging.INFO)

    def state(work):
        keras.utils.set_random_seed(5)
        tf.random.uniform([])
        work()
        draws = random.random(), np.random.random(), float(tf.random.uniform([]))
        switches = config.is_op_determinism_enabled(), config.tensor_float_32_execution_enabled()
        level = logging.getLogger("tensorflow").level
        return draws, float(keras.random.uniform([])), switches, level, {**os.environ}, [*sys.path]

    def work():
        options = {"channels": "eeg", "recipe": "released", "device": "auto"}
        sleepnet.crossval(tiny_cohort, "left_alone:build", folds=2, only_folds=[1], **options)
        sleepnet.train(tiny_cohort, "left_alone:build", **options)
        sleepnet.build_model("left_alone:build")

    try:
        assert state(lambda: None) == state(work)
    finally:
        tf.random.set_seed(None)
    assert len(list(tf.data.Dataset.range(3).shuffle(3))) == 3


def test_a_program_keeps_its_gpu_and_its_backend_by_training_in_a_worker(monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "0")
    monkeypatch.setattr(backends, "running", lambda: None)
    monkeypatch.setenv("KERAS_BACKEND", "jax")
    asked = [("jax", "auto"), ("jax", "cpu"), ("tensorflow", "auto")]
    assert [Compute(device, backend).needs_a_process for backend, device in asked] == [
        False,
        True,
        True,
    ]


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_the_commit_is_recorded_only_in_a_checkout(tmp_path, monkeypatch):
    monkeypatch.setattr(sleepnet, "__file__", str(tmp_path / "sleepnet" / "__init__.py"))
    assert compute._commit() is None
    git = ["git", "-C", tmp_path, "-c", "user.name=a", "-c", "user.email=a@example.org"]
    for words in ("init", "commit --allow-empty --no-gpg-sign --message first", "rev-parse HEAD"):
        printed = subprocess.check_output([*git, *words.split()], text=True)
    assert compute._commit() == printed[:7]
