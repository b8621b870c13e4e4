import shutil

import numpy as np
import pytest

from sleepnet import SleepnetError, load_model, score
from sleepnet.pretrained.tf1_checkpoint import load_checkpoint


def test_the_authors_checkpoint_gives_the_reference_probabilities(shared):
    found = score(
        shared / "ucddb/ucddb018.edf", shared / "authors-checkpoints/1chan_eeg", adapt=False
    ).probabilities
    assert found.shape == (822, 5)
    assert (
        np.abs(
            found - np.load(shared / "authors-checkpoints/ucddb018-expected.npz")["probabilities"]
        ).max()
        < 1e-3
    )


@pytest.mark.parametrize(
    ("folder", "channels", "size"),
    [
        ("1chan_eeg", ("eeg",), 164_133),
        ("1chan_eog", ("eog",), 164_133),
        ("2chan_eegeog", ("eeg", "eog"), 184_645),
    ],
)
def test_every_checkpoint_loads_whole(shared, folder, channels, size):
    model = load_checkpoint(shared / f"authors-checkpoints/{folder}")
    assert model.channels == channels
    assert sum(np.prod(weight.shape) for weight in model.trainable_weights) == size


def test_named_weights_download_once_and_are_checked(shared, server, monkeypatch, caplog):
    monkeypatch.setenv("SLEEPNET_WEIGHTS_URL", server.url)
    for folder in ("1chan_eeg", "1chan_eog", "2chan_eegeog"):
        shutil.copytree(
            shared / f"authors-checkpoints/{folder}", server.root / folder / "checkpoint"
        )
    server.faults = {"pretrained_model.ckpt.index": "corrupt"}
    with pytest.raises(SleepnetError, match="checksum"):
        load_model("seqsleepnet-mass")
    server.faults = {}
    assert [load_model(f"seqsleepnet-mass{end}").channels for end in ("", "-eog", "-eeg-eog")] == [
        ("eeg",),
        ("eog",),
        ("eeg", "eog"),
    ]
    assert "non-commercial" in caplog.text
    server.requests.clear()
    load_model("seqsleepnet-mass")
    assert not server.requests


def test_weights_that_adapt_are_exported_only_on_request(robust, cli, tmp_path):
    error = cli("export", "seqsleepnet-mass", "--out", tmp_path / "m.onnx", code=2).err
    assert "give --no-adapt" in error and not (tmp_path / "m.onnx").exists()
