import os
import threading
from collections import Counter
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest

# One thread for each test process, so that results do not depend on the machine's size.
for name in ("TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[name] = "1"
os.environ["MPLBACKEND"] = "agg"
# No test may reach a real host: nothing listens on this loopback port.
os.environ["SLEEPNET_SLEEP_EDF_URL"] = os.environ["SLEEPNET_WEIGHTS_URL"] = "http://127.0.0.1:9"
os.environ["no_proxy"] = "127.0.0.1"

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "data").is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("../shared/data is absent")
    return SHARED / "data"


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SLEEPNET_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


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
def brief(monkeypatch):
    """One eager step for each training: the whole road, without the wait."""
    import sleepnet.layers  # noqa: F401

    # isort: split
    import tensorflow as tf

    from sleepnet.training.recipe import Recipe

    monkeypatch.setattr(Recipe, "steps", lambda self, windows: 1)
    tf.config.run_functions_eagerly(True)
    yield
    tf.config.run_functions_eagerly(False)


@pytest.fixture
def server(tmp_path):
    """Serves `root` on loopback. `faults` maps a file's name to "cut" or "corrupt"."""
    state = SimpleNamespace(root=tmp_path / "served", requests=Counter(), faults={})
    state.root.mkdir()

    class Handler(SimpleHTTPRequestHandler):
        def copyfile(self, source, output):
            name, content = self.path.rpartition("/")[2], source.read()
            state.requests[name] += 1
            damaged = {"cut": content[: len(content) // 2], "corrupt": content[:-4] + b"oops"}
            output.write(damaged.get(state.faults.get(name), content))

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=state.root)) as http:
        threading.Thread(target=http.serve_forever, daemon=True).start()
        state.url = f"http://127.0.0.1:{http.server_port}"
        yield state
        http.shutdown()
