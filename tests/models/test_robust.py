"""RobustSleepNet against the outputs of its authors' code, and as the default model."""

import csv
import pickle
import shutil
import subprocess
import sys

import edfio
import numpy as np
import pytest
from scipy.signal import resample

import sleepnet
from sleepnet import SleepnetError
from sleepnet.features.robust_view import lead_spectrogram, log_power
from sleepnet.inference.every_lead import staggered_probabilities
from sleepnet.pretrained.catalogue import PRETRAINED
from sleepnet.pretrained.torch_archive import read_network
from tests.making import noise, slow_noise, write_raw_edf

ROBUST = PRETRAINED["robust"]


def test_each_network_gives_the_authors_logits(robust, shared, tmp_path, monkeypatch):
    expected = np.load(shared / "robustsleepnet/expected.npz")
    window = np.stack([log_power(lead) for lead in expected["window"].swapaxes(0, 1)], axis=2)
    model = sleepnet.load_model()
    model.save(tmp_path / "m.keras")
    network = sleepnet.load_model(tmp_path / "m.keras").network
    exported = model._scorer.network.run_members(window, np.tile(np.arange(21), (7, 1, 1)))
    for member, name in enumerate(ROBUST.files):
        logits = expected[f"logits_{name[:8]}"]
        assert np.abs(network.member_logits(member, window[None])[0] - logits).max() < 1e-4
        assert np.ptp(exported[member, 0] - logits, axis=1).max() < 2e-4
    for name in ("load", "loads", "Unpickler"):
        monkeypatch.delattr(pickle, name)
    weights = read_network(ROBUST.locate())
    assert sum(array.size for array in weights.values()) == 180_343


def test_a_whole_night_on_every_window(robust, shared):
    import onnxruntime

    from sleepnet.inference.robust_graph import robust_graph

    night = sleepnet.read_night(shared / "ucddb/ucddb018.edf")
    graph = robust_graph([read_network(ROBUST.locate())])
    session = onnxruntime.InferenceSession(graph.SerializeToString())
    (lead,) = night.leads
    images = lead_spectrogram(lead.band_limited, lead.flagged)[:, :, None]

    def run(epochs, windows):
        return session.run(None, {"epochs": epochs, "windows": windows})[0]

    found = staggered_probabilities(run, 1, images, passes=21, silent_ends=True)
    assert np.abs(found - np.load(shared / "robustsleepnet/expected.npz")["ucddb018"]).max() < 0.002


def test_the_default_on_a_clinical_night_at_any_rate_and_unit(robust, shared, cli, tmp_path):
    original = shared / "ucddb/ucddb018.edf"
    samples = edfio.read_edf(original).signals[0].data
    limit = np.abs(samples).max()
    faster = [("EEG", 100 * resample(samples, 2 * len(samples)))]
    write_raw_edf(tmp_path / "in" / "fast.edf", faster, 256, limit=round(130 * limit))
    write_raw_edf(tmp_path / "in" / "mv.edf", [("EEG", samples / limit)], 128, unit=b"mV", limit=1)
    cli("score", original, tmp_path / "in", "--out", tmp_path, "--jobs", 1)
    ours = tmp_path / "ucddb018.csv"
    assert sleepnet.compare(original.with_suffix(".txt"), ours)["kappa"] >= 0.85
    for name in ("fast", "mv"):
        assert sleepnet.compare(ours, tmp_path / f"{name}.csv")["accuracy"] >= 0.97
    assert "MIT licence" in (tmp_path / "ucddb018.html").read_text()
    with (tmp_path / "summary.csv").open() as file:
        warnings = [line["warnings"] for line in csv.DictReader(file)]
    assert not any("look like EEG" in text or "implausible" in text for text in warnings)


@pytest.mark.parametrize("count", [1, 4, 21, 50])
def test_each_epoch_has_seven_votes_and_the_ends_are_mirrored(count):
    values, seen = np.arange(count, dtype=np.float32).reshape(-1, 1, 1, 1), []
    around = np.pad(np.arange(count), 63, mode="symmetric")
    allowed = {tuple(around[first : first + 21]) for first in range(count + 105)}

    def run(epochs, windows):
        read = epochs[windows][..., 0, 0, 0].astype(int)
        seen.extend(map(tuple, read.reshape(-1, 21)))
        return np.log(np.eye(5)[read % 5] + 1e-9)

    for members in (1, 7):
        found = staggered_probabilities(run, members, values, position=count)
        assert np.array_equal(found.argmax(axis=1), np.arange(count) % 5)
    assert set(seen) <= allowed

    def by_member(epochs, windows):
        return np.log(
            np.broadcast_to(np.eye(5)[[0, 1, 1, 2, 2, 3, 4], None, None], (*windows.shape, 5))
            + 1e-9
        )

    assert np.allclose(7 * staggered_probabilities(by_member, 7, values), [1, 2, 2, 1, 1])


def test_every_suitable_lead_is_read_once(robust, shared, tmp_path, caplog):
    live = ["C4-M1", "F4-M1", "C4", "M1", "E1-M2", "EOG", "EOG", "Chin", "Leg EMG", "ECG"]
    channels = [(label, slow_noise(900, seed=seed)) for seed, label in enumerate(live)]
    channels += [("O2-M1", np.zeros(90_000)), ("O1-M2", noise(900)), ("E2-M1", noise(900, 40), 40)]
    path = write_raw_edf(tmp_path / "a.edf", channels)
    labels = [lead.label for lead in sleepnet.read_night(path, eog="E1-M2").leads]
    assert labels == ["C4-M1", "F4-M1", "E1-M2", "Chin"]
    assert "'O1-M2' does not look like EEG" in caplog.text
    model = sleepnet.load_model()
    every, one = (sleepnet.score(path, model, **chosen) for chosen in ({}, {"eeg": "C4-M1"}))
    assert np.abs(every.probabilities - one.probabilities).max() > 1e-3
    nox = shared / "vendor-files/nox-a1.edf"
    night = sleepnet.read_night(nox)
    assert len(night.labels("eeg")) == 6 and len(night.labels("eog")) == 2
    assert np.array_equal(*(sleepnet.score(n, model).probabilities for n in (nox, night)))


def test_no_other_model_takes_the_defaults_place(robust, night, cli, tmp_path):
    slow = write_raw_edf(tmp_path / "slow.edf", [("C4-M1", slow_noise(600, 40))], 40)
    assert "needs 50 Hz" in cli("score", slow, "--out", tmp_path, code=2).err
    assert np.array_equal(
        *(sleepnet.score(night, adapt=own).probabilities for own in (True, False))
    )


def test_the_download_is_checked_and_a_damaged_graph_is_made_again(
    robust, server, cache, monkeypatch
):
    shutil.copytree(robust, server.root / "robust", copy_function=shutil.copyfile)
    monkeypatch.setenv("SLEEPNET_ROBUST_URL", f"{server.url}/robust")
    first, second = sorted(server.root.glob("robust/*/best_model.gz"))[:2]
    content = second.read_bytes()
    second.write_bytes(first.read_bytes())
    with pytest.raises(SleepnetError, match="wrong SHA-256"):
        sleepnet.load_model()
    second.write_bytes(content)
    graph = sleepnet.load_model()._scorer.network.path
    whole = graph.read_bytes()
    graph.write_bytes(whole[:-9000])
    assert sleepnet.load_model().name == "robust" and graph.read_bytes() == whole


def test_fine_tuning_starts_from_the_weights(robust, tiny_cohort, cli, tmp_path):
    out = tmp_path / "lab.keras"
    options = ["--from", "robust", "--channels", "eeg,eog", "--keep-worse", "--out", out]
    options += ["--set", "batch_size=2", "--set", "min_steps=1", "--set", "max_steps=1"]
    assert "after fine-tuning" in cli("train", tiny_cohort, *options).out
    tuned = sleepnet.load_model(out)
    start = read_network(ROBUST.locate())
    (weights,) = tuned.network.member_weights()
    assert all(0 < np.abs(weights[name] - start[name]).max() < 0.01 for name in start)
    night = next(tiny_cohort.parent.glob("*.edf"))
    tuned.export(tmp_path / "lab.onnx")
    found = [sleepnet.score(night, m).probabilities for m in (tuned, tmp_path / "lab.onnx")]
    assert np.abs(found[0] - found[1]).max() < 1e-3


def test_another_model_in_the_defaults_place_is_not_trusted(robust, tmp_path):
    graph = sleepnet.load_model()._scorer.network.path
    whole = graph.read_bytes()
    one = sleepnet.load_model(ROBUST.locate())
    one.export(graph)
    assert one.name == "robust" and graph.read_bytes() != whole
    assert sleepnet.load_model()._scorer.network.content == graph.read_bytes() == whole


READ_ONLY = """import errno, os, sys
def refuse(event, arguments):
    writes = event == "os.mkdir" or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR))
    if writes and str(arguments[0]).startswith(os.environ["SLEEPNET_CACHE"]):
        raise OSError(errno.EROFS, "Read-only file system")
sys.addaudithook(refuse)
from sleepnet.cli.main import main
sys.exit(main(sys.argv[1:]))"""


def test_a_read_only_cache_with_the_weights_will_do(robust, night, cache, tmp_path):
    ROBUST.fetch()
    before = sorted(cache.rglob("*"))
    subprocess.run([sys.executable, "-c", READ_ONLY, "score", night, "--out", tmp_path], check=True)
    assert sorted(cache.rglob("*")) == before
    assert sleepnet.score(night).agreement(tmp_path / "night.csv")["accuracy"] == 1
