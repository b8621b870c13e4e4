"""Run an exported model on onnxruntime. Nothing here imports TensorFlow or Keras."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

# Otherwise onnxruntime sends usage data to its maker. It reads the variable when it is imported.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

import onnxruntime

from sleepnet.datasets import robust_weights
from sleepnet.devices import threads
from sleepnet.errors import SleepnetError
from sleepnet.features.reader import NightReader
from sleepnet.features.robust_view import ROBUST_VIEW, WINDOW_EPOCHS
from sleepnet.features.second_pass import revised
from sleepnet.features.store import EpochStore
from sleepnet.features.views import VIEWS
from sleepnet.features.windows import in_parts
from sleepnet.files import cache_folder
from sleepnet.inference.onnx_file import FORMAT_VERSION, read_onnx, refusal, write_onnx
from sleepnet.recipes.recipe import sequence
from sleepnet.stages import ROLES

# The attributes of a Keras model that its exported file carries.
SETTINGS = ("channels", "view", "input_offsets", "output_offsets", "about")
SETTINGS_WITH_DEFAULTS = ("tiles", "fills_in_channels", "staggered_members")
_VALUES_AT_ONCE = 2**23


class ExportedModel(NightReader):
    def __init__(self, path: Path) -> None:
        self.path = path
        content, settings = read_onnx(path)
        onnxruntime.disable_telemetry_events()  # in case the user's program imported it first
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = threads(), 4
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        try:
            self.view, self.about = settings["view"], dict(settings["about"])
            self.channels = tuple(settings["channels"])
            self.input_offsets = tuple(settings["input_offsets"])
            self.output_offsets = tuple(settings["output_offsets"])
            vars(self).update({k: settings[k] for k in SETTINGS_WITH_DEFAULTS if k in settings})
            self._second_pass = settings.get("second_pass")
            if self.view not in VIEWS or not set(self.channels) <= set(ROLES):
                raise ValueError("it reads a view or a channel that this version lacks")
            self._session = onnxruntime.InferenceSession(content, options, ["CPUExecutionProvider"])
        except Exception as error:  # onnxruntime's errors share no narrower class
            raise refusal(path, str(error).split("\n")[0][:200]) from error

    def run_members(self, epochs: np.ndarray, windows: np.ndarray) -> np.ndarray:
        return self._session.run(None, {"epochs": epochs, "windows": windows.astype(np.int64)})[0]

    def run_windows(self, store: EpochStore, windows: np.ndarray, decode: str) -> np.ndarray:
        size, results = _VALUES_AT_ONCE // (np.prod(store.shape) * windows.shape[1]), []
        for part in in_parts(windows, int(np.clip(size, 16, 128))):
            rows, places = np.unique(part, return_inverse=True)
            results.append(self.run_members(store.take(rows), places.reshape(part.shape)))
        return np.concatenate(results)

    def revise(self, store: EpochStore, night: slice, probabilities: np.ndarray) -> np.ndarray:
        if self._second_pass is None:
            return probabilities
        return revised(store, night, probabilities, **self._second_pass)


def load_exported_robust() -> ExportedModel:
    """The seven networks as one graph, which is made on first use and kept in the cache."""
    path = cache_folder() / "downloads" / robust_weights.ROBUST / f"robust-{FORMAT_VERSION}.onnx"
    with suppress(SleepnetError):
        return ExportedModel(path)
    from sleepnet.inference.robust_graph import robust_graph

    members = list(map(robust_weights.read_network, robust_weights.fetch_networks()))
    settings: dict[str, Any] = {
        "channels": ROLES,
        "view": ROBUST_VIEW,
        "about": robust_weights.ABOUT,
    }
    settings |= sequence(WINDOW_EPOCHS) | {"tiles": True, "fills_in_channels": True}
    write_onnx(robust_graph(members), settings | {"staggered_members": len(members)}, path)
    return ExportedModel(path)
