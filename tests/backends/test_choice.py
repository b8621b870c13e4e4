"""Which backend a user's program gets, and what it finds changed. Each case is a new process."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

import sleepnet
from sleepnet import backends

IMPORT = """import ctypes, json, os, sys
calls, library = [], ctypes.CDLL
ctypes.CDLL = lambda name, *more, **named: calls.append(name) or library(name, *more, **named)
before = dict(os.environ)
import sleepnet.layers, sleepnet.models, keras
changed = [name for name, _ in set(before.items()) ^ set(os.environ.items())]
print(json.dumps([keras.config.backend(), changed, None in calls, "tensorflow" in sys.modules]))"""
OURS = ("KERAS_BACKEND", "XLA_PYTHON_CLIENT_PREALLOCATE", "PJRT_NPROC")

# It has no guard for __main__, so a worker that ran it again would fail.
PROGRAM = """import json, sys
import sleepnet
model = sleepnet.build_model("one-to-one-cnn")
import keras
sleepnet.Model(model).export("m.onnx")
model.save("m.keras")
settings = {"bank": None, "min_steps": 2, "max_steps": 2}
found = sleepnet.crossval(
    sys.argv[1], "one-to-one-cnn", channels="eeg", folds=2, only_folds=[1], settings=settings,
    backend="tensorflow",
)
print(json.dumps([keras.config.backend(), found["run"]]))"""


def run(arguments, backend, folder):
    kept = {name: value for name, value in os.environ.items() if name not in OURS}
    command, environment = [sys.executable, *arguments], kept | {"KERAS_BACKEND": backend}
    done = subprocess.run(command, env=environment, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]
    return json.loads(done.stdout), done.stderr


@pytest.mark.parametrize(("asked", "used"), [("jax", "jax"), ("mxnet", "tensorflow")])
def test_importing_the_layers_leaves_the_process_alone(tmp_path, asked, used):
    (backend, changed, tuned, has_tensorflow), said = run(["-c", IMPORT], asked, tmp_path)
    assert (backend, tuned, set(changed) & set(OURS)) == (used, False, set())
    assert ("set to use mxnet" in said) == has_tensorflow == (asked != used)


def test_a_program_that_is_set_to_jax_still_exports_and_trains_its_old_runs(
    tiny_cohort, tmp_path, night, caplog
):
    (tmp_path / "program.py").write_text(PROGRAM)
    (backend, name), _ = run(["program.py", str(tiny_cohort)], "jax", tmp_path)
    options = {"channels": "eeg", "folds": 2, "only_folds": [1]}
    settings = {"bank": None, "min_steps": 2, "max_steps": 2}
    with caplog.at_level("INFO", "sleepnet"):
        here = sleepnet.crossval(tiny_cohort, "one-to-one-cnn", settings=settings, **options)
    assert (backend, name, "already trained" in caplog.text) == ("jax", here["run"], True)
    found = [sleepnet.score(night, tmp_path / file).probabilities for file in ("m.keras", "m.onnx")]
    assert np.allclose(*found, atol=1e-4)


@pytest.mark.parametrize(("named", "used"), [("jax", "jax"), ("torch", "tensorflow")])
def test_a_recipe_honours_the_backend_that_keras_is_set_to(monkeypatch, caplog, named, used):
    monkeypatch.setenv("KERAS_BACKEND", named)
    assert backends.for_recipes("jax") == "jax" and not caplog.messages
    assert backends.for_recipes(None) == used
    told = "KERAS_BACKEND is torch, which cannot train a recipe, so tensorflow trains it."
    assert caplog.messages == ([] if named == used else [told])


def test_a_backend_that_is_not_installed_is_named(cli, tiny_cohort, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "jax", None)
    error = cli(
        "crossval", tiny_cohort, "--folds", 2, "--backend", "jax", "--out", tmp_path, code=2
    )
    assert 'needs JAX, which is not installed. Install it with `pip install ".[jax]"`' in error.err
    with pytest.raises(sleepnet.SleepnetError, match="choose from tensorflow, jax"):
        backends.for_recipes("torch")


STOP_AT_KERAS = """import json, os, sys
class Stop:
    def find_spec(self, name, *_):
        if name == "keras":
            os.write(2, b"a start-up notice")
            print(json.dumps(os.environ["KERAS_BACKEND"]), flush=True)
            os._exit(0)
sys.meta_path.insert(0, Stop())
import sleepnet
sleepnet.build_model("my_models:build")"""


def test_a_users_own_model_starts_keras_as_ours_do(tmp_path):
    backend, said = run(["-c", STOP_AT_KERAS], "mxnet", tmp_path)
    assert backend == "tensorflow" and "notice" not in said
