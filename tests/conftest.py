import gc
import logging
import os
import random
import re
import shutil
import sys
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest

from sleepnet.backends.process import freed_memory_reused, take_over
from sleepnet.errors import is_command, log
from tests.marks import THOROUGH
from tests.reference import Reference
from tests.serving import serving

# One thread for each test process, so that results do not depend on the machine's size.
for name in ("TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[name] = "1"
os.environ["MPLBACKEND"] = "agg"
# The tests' compiled functions run only a few times, so optimising their machine code does not pay.
os.environ["XLA_FLAGS"] = (
    "--xla_backend_optimization_level=0 --xla_llvm_disable_expensive_passes=true"
)
# No test may reach a real host: nothing listens on this loopback port.
for name in ("SLEEP_EDF", "WEIGHTS", "AUTHORS", "SEQSLEEPNET", "ROBUST", "UCDDB", "TELEMETRY"):
    os.environ[f"SLEEPNET_{name}_URL"] = "http://127.0.0.1:9"
os.environ["no_proxy"] = "127.0.0.1"
os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # some tests import onnxruntime themselves

gc.set_threshold(200_000)  # as the command does: TensorFlow makes a million lasting objects

WITHOUT_TENSORFLOW = Path(__file__).with_name("without_tensorflow")


def pytest_addoption(parser):
    parser.addoption(
        "--backend",
        default="tensorflow",
        choices=("tensorflow", "jax", "torch"),
        help="another than tensorflow runs the tests marked for it, with TensorFlow blocked",
    )
    parser.addoption("--thorough", action="store_true", help="add the slow cases in tests/marks.py")


def pytest_configure(config):
    """Keras has one backend for a whole process, so each backend needs a run of its own."""
    os.environ["KERAS_BACKEND"] = config.getoption("backend")
    if config.getoption("backend") != "tensorflow":
        sys.modules["tensorflow"] = None
        paths = [str(WITHOUT_TENSORFLOW), os.environ.get("PYTHONPATH")]
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
        os.environ["XLA_FLAGS"] += " --xla_cpu_use_fusion_emitters=false"  # halves the compiling
    take_over()
    config.add_cleanup((kept := ExitStack()).close)
    kept.enter_context(freed_memory_reused())  # for all tests, since it makes them faster


def pytest_collection_modifyitems(config, items):
    def is_for_this_backend(item):
        mark = item.get_closest_marker("backends")
        return config.getoption("backend") in (mark.args if mark else ("tensorflow",))

    items[:] = filter(is_for_this_backend, items)
    if not config.getoption("thorough"):
        items[:] = [item for item in items if not re.search("|".join(THOROUGH), item.name)]


def pytest_terminal_summary(terminalreporter):
    reasons = Counter(report.longrepr[2] for report in terminalreporter.stats.get("skipped", ()))
    for reason, count in reasons.most_common():
        terminalreporter.line(f"{count} skipped: {reason.removeprefix('Skipped: ')}")


@pytest.fixture(scope="session")
def backend(pytestconfig):
    return pytestconfig.getoption("backend")


@pytest.fixture(scope="session")
def shared():
    return Reference()


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SLEEPNET_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture(autouse=True)
def seeded():
    """Keras seeds a layer's first weights and its dropout from Python's global generator."""
    random.seed(0)


@pytest.fixture(autouse=True)
def log_level():
    """A command sets it for the whole process, and so for whichever test comes next."""
    log.setLevel(logging.NOTSET)


@pytest.fixture
def as_a_command():
    """For a test that follows the options which an error names."""
    token = is_command.set(True)
    yield
    is_command.reset(token)


@pytest.fixture
def cli(capsys):
    from sleepnet.cli.main import main

    def run(*arguments, code=0):
        capsys.readouterr()
        found = main([str(argument) for argument in arguments])
        output = capsys.readouterr()
        assert found == code, output.err
        return output

    return run


@pytest.fixture(scope="session")
def tiny_cohort(tmp_path_factory):
    from sleepnet.datasets.simulated import write_cohort

    return write_cohort(tmp_path_factory.mktemp("data") / "tiny", subjects=4, epochs=70, seed=3)


@pytest.fixture
def brief(monkeypatch, backend):
    """One step for each training, on TensorFlow an eager one: the whole road, without the wait."""
    from sleepnet.recipes.recipe import Recipe

    monkeypatch.setattr(Recipe, "steps", lambda self, windows: 1)
    if backend != "tensorflow":
        yield
        return
    import sleepnet.layers  # noqa: F401

    # isort: split
    import tensorflow as tf

    tf.config.run_functions_eagerly(True)
    tf.debugging.disable_traceback_filtering()  # which wraps every operation
    yield
    tf.debugging.enable_traceback_filtering()
    tf.config.run_functions_eagerly(False)


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serves `root` on loopback. The pauses between attempts are recorded instead of taken."""
    from sleepnet.datasets import download

    with serving(tmp_path / "served") as state:
        state.pauses = []
        monkeypatch.setattr(download, "time", SimpleNamespace(sleep=state.pauses.append))
        yield state


@pytest.fixture
def mirrors(server, shared, monkeypatch):
    """The real hypnograms, and the authors' outputs and banks."""
    (server.root / "sleep-cassette").symlink_to(shared / "sleep-edf")
    (server.root / "authors").symlink_to(shared / "authors-outputs/MultitaskSleepNet")
    monkeypatch.setenv("SLEEPNET_SLEEP_EDF_URL", server.url)
    monkeypatch.setenv("SLEEPNET_AUTHORS_URL", f"{server.url}/authors")
    return server


@pytest.fixture
def robust(shared, monkeypatch, tmp_path_factory):
    """The default model's weights, and those of seqsleepnet-mass, from mirrors on disk."""
    monkeypatch.setenv("SLEEPNET_ROBUST_URL", str(shared / "robustsleepnet"))
    mirror = tmp_path_factory.mktemp("weights")
    (mirror / "1chan_eeg").mkdir()
    (mirror / "1chan_eeg" / "checkpoint").symlink_to(shared / "authors-checkpoints/1chan_eeg")
    monkeypatch.setenv("SLEEPNET_WEIGHTS_URL", str(mirror))
    return shared / "robustsleepnet"


@pytest.fixture(scope="session")
def model(tmp_path_factory):
    from tests.models.networks import untrained

    return untrained(tmp_path_factory.mktemp("model") / "m.keras", "multitask-cnn", ["eeg"])


@pytest.fixture
def night(tmp_path):
    from tests.making import NAMES, simulated, write_raw_edf

    stages, signals = simulated(40)
    (tmp_path / "stages.txt").write_text("\n".join(NAMES[stage] for stage in stages))
    path = tmp_path / "in" / "night.edf"
    return write_raw_edf(path, [("C4-M1", signals["eeg"])], patient=b"X F 02-MAY-1951 Jane_Roe")


@pytest.fixture(scope="session")
def three_subjects(shared, tmp_path_factory):
    """Subjects 03, 11 and 13, whom the authors test in their folds 4, 12 and 14."""
    from tests.making import noise, write_raw_edf

    folder = tmp_path_factory.mktemp("sleep-edf")
    for night in ("SC4031", "SC4032", "SC4111", "SC4112", "SC4131"):
        shutil.copy(shared.glob(f"sleep-edf/{night}*Hypnogram.edf")[0], folder)
        samples = noise(1910 * 30, 20, int(night[3:]))
        channels = [("EEG Fpz-Cz", samples), ("EOG horizontal", samples[::-1])]
        write_raw_edf(folder / f"{night}E0-PSG.edf", channels, 20, seconds=30)
    return folder


@pytest.fixture
def page():
    """A page in Chromium that may log no error, and ask for nothing but its own file."""
    from benchmarks.browser import chromium, chromium_path, laptop_page

    if not chromium_path():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    with chromium() as browser:
        page, errors, asked = laptop_page(browser), [], []
        page.set_default_timeout(20_000)
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("request", lambda request: asked.append((request.resource_type, request.url[:5])))
        yield page
    assert errors == []
    assert set(asked) - {("image", "data:")} == {("document", "file:")}


@pytest.fixture(scope="session")
def default_scorer(shared, tmp_path_factory):
    from sleepnet.inference.scorers import open_scorer

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SLEEPNET_ROBUST_URL", str(shared / "robustsleepnet"))
        patch.setenv("SLEEPNET_CACHE", str(tmp_path_factory.mktemp("cache")))
        return open_scorer(None)


@pytest.fixture
def lab(tmp_path, default_scorer, monkeypatch):
    from tests.study.lab import new_lab

    return new_lab(tmp_path, default_scorer, monkeypatch)
