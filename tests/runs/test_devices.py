"""The GPU path, as far as a machine without one can show it. The driver here is a stand-in."""

import json
import os
import re
import threading
import time
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from sleepnet import backends, devices
from sleepnet.backends.compute import Compute
from sleepnet.custom.runs import OwnCode, OwnRun
from sleepnet.layers import fast, runtime
from sleepnet.recipes.catalogue import recipe_for
from sleepnet.recipes.recipe import RECIPES
from sleepnet.runs import device_check, step_costs, trial_steps
from sleepnet.runs.cost import forecast, task_seconds
from sleepnet.runs.fold import train_fold
from sleepnet.runs.tasks import Task
from tests.reference import OUR_MODELS
from tests.runs.short_runs import short_run

tf = pytest.importorskip("tensorflow")


@pytest.fixture
def driver(tmp_path, monkeypatch):
    """Puts an nvidia-smi on the path that lists one card of this compute capability."""

    def install(capability, cudnn):
        program = tmp_path / "nvidia-smi"
        program.write_text(
            f'#!/bin/sh\ncase "$1" in *cap) echo {capability};; *) echo GPU-1;; esac\n'
        )
        program.chmod(0o755)
        monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
        monkeypatch.setattr(devices, "_cudnn", lambda: cudnn)

    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")  # so that it is restored after the test
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES")
    monkeypatch.setattr(backends.current(), "gpu_name", lambda: None)
    return install


@pytest.fixture
def train(cli, tiny_cohort, brief, tmp_path):
    options = ("--model", "one-to-one-cnn", "--channels", "eeg", "--out", tmp_path / "m.keras")
    return lambda *more, code=0: cli("train", tiny_cohort, *options, *more, code=code).err


@pytest.mark.parametrize(
    ("capability", "cudnn", "cause"),
    [
        (8.6, None, "make install GPU=1"),
        (7.0, None, "make install GPU=old"),
        (7.0, (9, 11), "do not support the V100"),
        (7.0, (9, 10), "TensorFlow says: Could not load libcublas."),
    ],
)
def test_a_driver_without_a_usable_gpu_is_explained(
    train, driver, monkeypatch, capability, cudnn, cause
):
    driver(capability, cudnn)
    complaint = "import sys; sys.exit('W0 dso_loader.cc:1] Could not load libcublas.')"
    monkeypatch.setattr(devices, "_ASK_TENSORFLOW", complaint)
    error = train("--device", "gpu", code=2)
    assert (error.count("error:"), cause in error, "Training on" in error) == (1, True, False)
    error = train()
    assert "Training on the CPU" in error
    assert "warning: This machine has an NVIDIA driver" in error and cause in error
    if cudnn == (9, 10):  # once, as it starts a worker
        assert "warning" not in train("--device", "cpu", "--seed", 1)


def test_device_gpu_without_a_driver_stops_before_any_work(train, driver, monkeypatch, cache):
    monkeypatch.setattr(devices.shutil, "which", lambda _: None)
    assert "No NVIDIA driver" in train("--device", "gpu", code=2)
    assert not list(cache.glob("nights/*"))
    assert "warning" not in train()


@pytest.mark.parametrize(("size", "later_step"), [(10**5, 2), (1, 60)])
def test_batches_are_prefetched_under_op_determinism(size, later_step):
    from tensorflow.python.framework import config

    from sleepnet.training.pipeline import batch_pipeline

    ahead = threading.Event()

    def batches(step):
        if step == later_step:
            ahead.set()
        return np.zeros((1, size), np.float32), np.zeros(1, np.int32)

    tf.config.experimental.enable_op_determinism()
    try:
        iterator = iter(batch_pipeline(batches, 0, 99))
        next(iterator)
        assert ahead.wait(10)
    finally:
        config.disable_op_determinism()


@pytest.mark.parametrize(("recipe", "allowed"), [("quick", True), ("released", False)])
def test_tf32_is_for_quick_alone_and_is_recorded(tiny_cohort, brief, recipe, allowed, monkeypatch):
    is_on, seen = tf.config.experimental.tensor_float_32_execution_enabled, []
    tf.config.experimental.enable_tensor_float_32_execution(not allowed)
    monkeypatch.setattr("sleepnet.runs.fold.provenance", lambda: seen.append(is_on()) or {})
    run = short_run(tiny_cohort, recipe=recipe)
    train_fold(run, 0)
    assert (seen, is_on()) == ([allowed], not allowed)
    assert run.record(0)["tf32"] is allowed


def test_check_device_fails_when_a_fast_path_is_wrong(cli, monkeypatch):
    recipes = step_costs.measured_recipes
    monkeypatch.setattr(trial_steps, "_SECONDS_TO_TIME", 0)
    in_this_process = lambda works, *_: ((key, work()) for key, work in works.items())  # noqa: E731
    monkeypatch.setattr(device_check, "each_in_time", in_this_process)
    monkeypatch.setattr(
        step_costs,
        "measured_recipes",
        lambda names: {
            key: recipe.with_options(filters_per_width=8, widths=[25])
            for key, recipe in recipes(names).items()
        },
    )
    command = ("check-device", "--only", "OneMaxCNN")
    assert cli(*command).out.splitlines()[1].split()[-2:] == ["yes", "ok"]
    entries = fast.on_tensorflow.convolutions._sparse_entries
    monkeypatch.setattr(
        fast.on_tensorflow.convolutions, "_sparse_entries", lambda p, g, t: entries(p, 1.1 * g, t)
    )
    output = cli(*command, code=1).out
    assert "FAILED" in output and "SLEEPNET_PLAIN=1" in output
    monkeypatch.setenv("SLEEPNET_PLAIN", "1")
    cli(*command)
    assert list(json.loads(step_costs.device_file(False).read_text())["microseconds"]) == [
        "OneMaxCNN, released"
    ]


def test_a_network_that_fails_or_hangs_stops_no_other():
    works = {"fails": partial(int, "x"), "hangs": partial(time.sleep, 99), "ends": partial(abs, -3)}
    found = dict(device_check.each_in_time(works, Compute("cpu", "jax"), 1))
    assert found.pop("fails").startswith("ValueError: invalid literal")
    assert found == {"hangs": "it was stopped after the limit of 1 s", "ends": 3}
    first = list(device_check.in_order(step_costs.checked_recipes(), ()))[:3]
    assert [key.split(",")[0] for key in first] == ["OneMaxCNN", "SeqSleepNet", "SeqSleepNet"]


def test_the_advice_suits_the_card_the_backend_and_the_system(driver, monkeypatch):
    driver(7.0, (9, 11))
    assert "make install BACKEND=jax GPU=old" in devices.card_problem("jax")
    assert '".[jax-gpu-old]"' in devices.why_no_gpu("jax")
    driver(9.0, (9, 11))
    assert devices.card_problem("tensorflow") is None
    driver(12.0, (9, 11))
    assert "30 minutes" in devices.card_problem("tensorflow") and not devices.card_problem("jax")
    monkeypatch.setattr(devices.platform, "system", lambda: "Windows")
    assert "WSL 2" in devices.why_no_gpu("tensorflow")


def test_a_compiled_path_that_fails_gives_way_to_the_plain_one(monkeypatch, caplog):
    def uncompilable(loop):
        call = tf.function(lambda x: tf.numpy_function(abs, [x], x.dtype), jit_compile=True)
        return lambda inputs, *weights: loop(inputs * tf.reshape(call(tf.ones(())), ()), *weights)

    monkeypatch.setattr(runtime, "has_gpu", lambda: True)
    monkeypatch.setattr(trial_steps, "_SECONDS_TO_TIME", 0)
    monkeypatch.setattr(fast.on_tensorflow.compiling, "fused_both_ways", uncompilable)
    recipe = recipe_for("e2e-arnn", "released").with_options(units=4, filters=4)
    found = trial_steps.check(recipe, 1)
    assert (found.fell_back, found.passed) == (True, True)
    assert "continues on the plain path" in caplog.text


def test_forecasts_follow_the_recipe_and_the_measured_device(tiny_cohort):
    def seconds(run):
        return task_seconds([Task(run, 0)])[0] - 2

    costs = {"SeqSleepNet, released": [1000.0, 0.0], "SeqSleepNet, paper": [500.0, 0.0]}
    step_costs.store_costs(step_costs.device_file(False), "a slow chip", costs)
    steps = {"min_steps": 100, "max_steps": 100}
    for name, expected in (("released", 64), ("paper", 32)):  # 100 steps of 32 × 20 epochs
        run = replace(short_run(tiny_cohort, "seqsleepnet", name, **steps), channels=("eeg", "eog"))
        assert seconds(run) == pytest.approx(expected)
    assert seconds(replace(run, recipe=run.recipe.with_options(depth=2))) == pytest.approx(64)
    assert "on a slow chip" in forecast([run])
    shipped = json.loads(step_costs.OURS.read_text())["tensorflow"]
    assert set(shipped) == set(json.loads(step_costs.OURS.read_text())["jax"])
    ours = {step_costs.cost_key(recipe_for(m, name)) for m in OUR_MODELS for name in RECIPES}
    assert ours <= set(shipped) <= set(step_costs.measured_recipes())


def test_no_time_is_forecast_for_a_users_own_network_or_fit(tiny_cohort):
    run = short_run(tiny_cohort, "seqsleepnet", "quick")
    assert re.fullmatch(
        r".* folds\): roughly \d+ \w+ on this machine's processor\.", forecast([run])
    )
    untimed = replace(run, recipe=replace(run.recipe, network="CustomStager"))
    fitted = OwnRun(run.dataset, run.model, run.channels, run.recipe, code=OwnCode(fit=print))
    assert forecast([untimed]) == forecast([fitted]) == forecast([run]).partition(":")[0] + "."


@pytest.mark.parametrize(("on_jax", "is_named"), [(0.6, True), (0.7, False), (None, False)])
def test_the_plan_names_the_backend_that_saves_a_third(cli, on_jax, is_named):
    costs = dict.fromkeys(step_costs.measured_recipes(), np.array([1000.0, 100.0]))
    step_costs.store_costs(step_costs.device_file(False), "a chip", costs)
    if on_jax:
        faster = {key: on_jax * pair for key, pair in costs.items()}
        step_costs.store_costs(step_costs.device_file(False, "jax"), "a chip", faster)
    plan = cli("reproduce", "stage-transition", "--dry-run").out
    days = [int(count) for count in re.findall(r"to the end.* roughly (\d+) days", plan)]
    assert ("With --backend jax" in plan) == is_named
    assert days[-1] / days[0] == pytest.approx(on_jax if is_named else 1, abs=0.05)
