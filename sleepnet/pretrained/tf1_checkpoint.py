"""Load the authors' TensorFlow 1 checkpoints of SeqSleepNet into our own Keras model."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet import backends
from sleepnet.backends.process import native_stderr_held
from sleepnet.errors import SleepnetError
from sleepnet.files import sha256
from sleepnet.models.files import create
from sleepnet.models.seqsleepnet import SeqSleepNet
from sleepnet.pretrained.catalogue import CHECKPOINT_DATA, CHECKPOINT_INDEX, EOG_ALONE, PRETRAINED

_OPTIMISER_STATE = re.compile(r"Adam|^global_step$|^beta[12]_power$")
_PLACES = {"xh": "input", "hh": "gates", "c": "memory"}
_KINDS = {"scale": "scale", "offset": "offset", "pop_mean": "mean", "pop_var": "variance"}


def load_checkpoint(folder: Path) -> SeqSleepNet:
    """Every stored variable must find its place, and every place its variable."""
    prefix = _prefix(folder)
    backends.require(
        backends.TENSORFLOW,
        f"{folder}: reading the authors' checkpoint",
        "A .keras file that was saved from it loads without.",
    )
    with native_stderr_held():
        import tensorflow as tf
    try:
        reader = tf.train.load_checkpoint(str(prefix))
        names = [n for n in reader.get_variable_to_shape_map() if not _OPTIMISER_STATE.search(n)]
        stored = {name: reader.get_tensor(name) for name in names}
        banks = [stored.pop(name) for name in sorted(names) if name.startswith("filterbank-layer")]
        single = ("eog" if _is_eog_checkpoint(prefix) else "eeg",)
        channels = ("eeg", "eog") if len(banks) == 2 else single
        model = create(
            "SeqSleepNet",
            {
                "channels": channels,
                "about": next(e.about for e in PRETRAINED.values() if e.channels == channels),
                "view": "night-spectrogram",
                "cell": "normalised-lstm",
                "attention_units": 64,
            },
        )
        places = _places(model)
        if unmatched := sorted(places.keys() ^ stored.keys()):
            raise ValueError(f"{len(unmatched)} variables do not match, such as {unmatched[0]}")
        model.filterbank.gain.assign(np.stack(banks))
        for name, variable in places.items():
            variable.assign(stored[name])
    except (tf.errors.OpError, ValueError, RuntimeError, IndexError) as error:
        raise SleepnetError(
            f"{folder}: not a whole SeqSleepNet checkpoint ({str(error)[:150]}). Fetch it again."
        ) from error
    return model


def _prefix(folder: Path) -> Path:
    found = [*folder.glob("*.index"), *folder.glob("checkpoint/*.index")]
    if len(found) != 1:
        raise SleepnetError(
            f"{folder}: must hold one checkpoint, such as {CHECKPOINT_INDEX} and {CHECKPOINT_DATA}."
        )
    return found[0].with_suffix("")


def _is_eog_checkpoint(prefix: Path) -> bool:
    """Its variables bear the EEG checkpoint's names, so only its content tells it apart."""
    index = prefix.with_name(f"{prefix.name}.index")
    return sha256(index) == PRETRAINED[EOG_ALONE].files[CHECKPOINT_INDEX]


def _places(model: SeqSleepNet) -> dict[str, Any]:
    places = {
        "frame_attention_layer/Variable": model.pooling.kernel,
        "frame_attention_layer/Variable_1": model.pooling.bias,
        "frame_attention_layer/Variable_2": model.pooling.context,
        "output_layer/output/weights": model.heads[0].kernel,
        "output_layer/output/biases": model.heads[0].bias,
    }
    for level, rnn in (("frame", model.frame_rnn), ("epoch", model.epoch_rnn)):
        for direction, (cell,) in zip(("fw", "bw"), rnn.stacks(), strict=True):
            scope = f"{level}_rnn_layer/{direction}/BNLSTMCell"
            ours = {**cell.learned, **cell.moments}
            places |= {f"{scope}/W_xh": ours["kernel"], f"{scope}/W_hh": ours["gates_kernel"]}
            places |= {
                f"{scope}/{their_place}/{their_kind}": ours[f"{place}_{kind}"]
                for their_place, place in _PLACES.items()
                for their_kind, kind in _KINDS.items()
                if f"{place}_{kind}" in ours
            }
    return places
