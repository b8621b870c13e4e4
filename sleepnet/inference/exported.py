"""Run an exported model on onnxruntime. Nothing here imports TensorFlow or Keras."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

# Otherwise onnxruntime sends usage data to its maker. It reads the variable when it is imported.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

import onnxruntime

from sleepnet.devices import threads
from sleepnet.errors import SleepnetError
from sleepnet.features.about import About
from sleepnet.features.reader import LongWindows, NightReader
from sleepnet.features.robust_view import ROBUST_VIEW, WINDOW_EPOCHS
from sleepnet.features.store import EpochStore, in_parts
from sleepnet.features.views import VIEWS
from sleepnet.files import fingerprint
from sleepnet.inference.onnx_file import FORMAT_VERSION, read_onnx, refusal, write_onnx
from sleepnet.pretrained.catalogue import Pretrained
from sleepnet.pretrained.torch_archive import read_network
from sleepnet.recipes.recipe import sequence
from sleepnet.stages import ROLES, role_of

# Attributes of a Keras model that a file may lack, by the keys under which it stores them.
_OPTIONAL = {
    "tiles": "tiles",
    "fills_in_channels": "fills_in_channels",
    "pairs_leads": "pairs_leads",
    "staggered_members": "network_count",
}
_VALUES_AT_ONCE = 2**23


class ExportedModel(NightReader):
    def __init__(self, path: Path) -> None:
        self.path = path
        self.content, settings = read_onnx(path)
        self.made_from = settings.get("made_from")
        onnxruntime.disable_telemetry_events()  # in case the user's program imported it first
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = threads(), 4
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        try:
            self.view, self.about = settings["view"], About.of(settings["about"])
            self.channels = tuple(settings["channels"])
            self.input_offsets = tuple(settings["input_offsets"])
            self.output_offsets = tuple(settings["output_offsets"])
            vars(self).update({name: settings[k] for k, name in _OPTIONAL.items() if k in settings})
            self.stretch = LongWindows(*settings["stretch"]) if "stretch" in settings else None
            self._second_pass = settings.get("second_pass")
            if self.view not in VIEWS or not set(map(role_of, self.channels)) <= set(ROLES):
                raise ValueError("it reads a view or a channel that this version lacks")
            self._session = onnxruntime.InferenceSession(
                self.content, options, ["CPUExecutionProvider"]
            )
        except Exception as error:  # onnxruntime's errors share no narrower class
            raise refusal(path, str(error).split("\n")[0][:200]) from error

    def run_members(self, epochs: np.ndarray, windows: np.ndarray) -> np.ndarray:
        return self._session.run(None, {"epochs": epochs, "windows": windows.astype(np.int64)})[0]

    def run_windows(self, store: EpochStore, windows: np.ndarray, decode: str) -> np.ndarray:
        size, results = _VALUES_AT_ONCE // (np.prod(store.shape) * windows.shape[1]), []
        for part in in_parts(windows, int(np.clip(size, 1 if self.stretch else 16, 128))):
            rows, places = np.unique(part, return_inverse=True)
            results.append(self.run_members(store.take(rows), places.reshape(part.shape)))
        return np.concatenate(results)

    def second_pass_settings(self) -> dict[str, float] | None:
        return self._second_pass


def settings_of(model: NightReader) -> dict[str, Any]:
    """What an exported file says about how its network reads a night."""
    names = ("channels", "view", "input_offsets", "output_offsets")
    settings = {name: getattr(model, name) for name in names} | {"about": model.about.stored()}
    if second_pass := model.second_pass_settings():
        settings["second_pass"] = second_pass
    if model.stretch:
        settings["stretch"] = model.stretch
    return settings | {key: getattr(model, name) for key, name in _OPTIONAL.items()}


def load_exported_ensemble(entry: Pretrained) -> ExportedModel:
    """The entry's networks as one graph, which is made on first use and kept in the cache."""
    path = entry.downloads / f"{entry.title}-{FORMAT_VERSION}.onnx"
    made_from = fingerprint([dict(entry.files), entry.about.stored()])
    with suppress(SleepnetError):
        if (kept := ExportedModel(path)).made_from == made_from:
            return kept
    from sleepnet.inference.robust_graph import robust_graph

    graph = robust_graph(list(map(read_network, entry.fetch())))
    settings: dict[str, Any] = {
        "channels": entry.channels,
        "view": ROBUST_VIEW,
        "about": entry.about.stored(),
    }
    settings |= sequence(WINDOW_EPOCHS) | {"tiles": True, "fills_in_channels": True}
    settings |= {"staggered_members": len(entry.files), "made_from": made_from}
    with suppress(SleepnetError):  # the cache may be read-only
        write_onnx(graph, settings, path)
        return ExportedModel(path)
    with tempfile.TemporaryDirectory() as folder:
        write_onnx(graph, settings, Path(folder, path.name))
        return ExportedModel(Path(folder, path.name))
