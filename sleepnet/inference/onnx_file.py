"""Exported models as files: an ONNX graph, with what scoring must know in its metadata.

The graph takes `epochs` (epochs, time, channels, features) in the model's view, and `windows`,
which lists the rows that each window reads. It gives each window's `log_probabilities`.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from sleepnet.errors import SleepnetError
from sleepnet.files import atomic, cache_folder, check_format, require_file, write_json

FORMAT_VERSION = 1
OPSET = 17
_SETTINGS, _CHECKSUM = "sleepnet", "sleepnet_sha256"
_MAX_BYTES = 2**31 - 1  # of any protobuf message


def write_onnx(model: Any, settings: Mapping[str, Any], path: Path) -> None:
    import onnx

    text = json.dumps({"format_version": FORMAT_VERSION, **settings})
    properties = {_SETTINGS: text, _CHECKSUM: _checksum(model, text)}
    if licence := settings["about"].get("licence"):
        properties["model_license"] = licence
    onnx.helper.set_model_props(model, properties)
    with atomic(path) as temporary:
        temporary.write_bytes(model.SerializeToString())


def read_onnx(path: Path) -> tuple[bytes, dict[str, Any]]:
    """The file's bytes and its settings, once it has proved whole and self-contained."""
    if require_file(path) > _MAX_BYTES:
        raise refusal(path, "it is over 2 GB")
    content = path.read_bytes()
    # Importing onnx takes most of a second, so a file that has passed is known by its checksum.
    known = cache_folder() / "checked" / f"{hashlib.sha256(content).hexdigest()}.json"
    try:
        settings = dict(json.loads(known.read_text()))
    except (OSError, ValueError, TypeError):
        settings = _checked_settings(content, path)
        with suppress(SleepnetError):  # the cache may be read-only
            write_json(known, settings)
    check_format(settings.pop("format_version", None), FORMAT_VERSION, path)
    return content, settings


def _checked_settings(content: bytes, path: Path) -> dict[str, Any]:
    import onnx
    from google.protobuf.message import DecodeError

    try:
        model = onnx.load_model_from_string(content)
    except DecodeError as error:
        raise refusal(path, "it is damaged") from error
    properties = {entry.key: entry.value for entry in model.metadata_props}
    for part in _messages(model):
        if isinstance(part, onnx.TensorProto) and (part.external_data or part.data_location):
            raise refusal(path, "it points to external data, which is never read")
        if isinstance(part, onnx.NodeProto) and part.domain and _SETTINGS in properties:
            raise refusal(path, "it has operations that are not standard")
    if not isinstance(text := properties.get(_SETTINGS), str):
        raise refusal(path, "sleepnet did not write it")
    if properties.get(_CHECKSUM) != _checksum(model, text):
        raise refusal(path, "it is damaged, or was changed after its export")
    try:
        return dict(json.loads(text))
    except (ValueError, TypeError) as error:
        raise refusal(path, "its settings are damaged") from error


def refusal(path: Path, cause: str) -> SleepnetError:
    return SleepnetError(f"{path}: not a usable model ({cause}). Make one with `sleepnet export`.")


def _checksum(model: Any, settings: str) -> str:
    return hashlib.sha256(model.graph.SerializeToString() + settings.encode()).hexdigest()


def _messages(message: Any) -> Iterator[Any]:
    yield message
    for field, value in message.ListFields():
        if field.message_type is not None:
            for child in [value] if hasattr(value, "ListFields") else value:
                yield from _messages(child)
