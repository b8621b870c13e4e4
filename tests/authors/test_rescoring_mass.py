"""The authors' outputs on MASS: the real files of fold 1, and simulated ones for the whole road."""

import hashlib
import json
import os
import re

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat, savemat

from sleepnet.authors import files as authors_files
from sleepnet.authors.files import output_file, stored_systems
from sleepnet.authors.outputs import read_logits
from sleepnet.authors.runs import _recipe_of
from sleepnet.datasets import mass as reader
from sleepnet.datasets.dataset import read_facts
from sleepnet.datasets.simulated import write_edf
from tests.making import RK_NAMES, noise, write_annotations

SYSTEMS = {system.name: system for system in stored_systems() if system.dataset == "mass"}


def test_all_480_files_are_pinned_under_their_real_names(shared):
    listed = pd.read_csv(shared / "authors-outputs/mass-outputs.csv").fillna("")
    real = {
        (r.repository, r.path, r.sha256 or f"git:{r.git_blob_sha1}") for r in listed.itertuples()
    }
    files = [output_file(system, fold) for system in SYSTEMS.values() for fold in range(1, 21)]
    assert {(file.repository, file.name, file.checksum) for file in files} == real
    assert sum(file.missing_bytes for file in files) == pytest.approx(348e6 + 650e6, rel=0.01)


def test_the_real_files_of_fold_1_are_read_and_agree(shared, monkeypatch):
    """MASS's labels are not public, so one network's stages stand in for them."""
    for variable, repository in (("AUTHORS", "MultitaskSleepNet"), ("SEQSLEEPNET", "SeqSleepNet")):
        monkeypatch.setenv(
            f"SLEEPNET_{variable}_URL", str(shared / f"authors-outputs/{repository}")
        )
    files = {s: output_file(s, 1) for s in SYSTEMS.values() if not s.length}
    authors_files.fetch(list(files.values()))
    labels = loadmat(files[SYSTEMS["e2e-arnn-3chan"]].path)["score"].argmax(axis=1)
    share = np.bincount(labels) / len(labels)
    assert share[1] == share.min() and share[2] == share.max()  # so it has our order: N1, N2
    epochs = {row["night"]: int(row["epochs"]) for row in read_facts("mass_nights.csv")}
    lengths = [epochs[night] for night in reader.DATASET.listed("all").folds[0].test]
    nights = np.split(labels, np.cumsum(lengths)[:-1])
    assert (len(files), len(labels)) == (21, 12_162)
    for system, file in files.items():
        offsets = _recipe_of(system).options["output_offsets"]
        outputs = read_logits(file, nights, offsets, are_theirs=False)
        for night, (anchors, logits) in zip(nights, outputs, strict=True):
            stages = logits[:, offsets.index(0)].argmax(axis=1)
            assert np.mean(stages == night[anchors]) > 0.6, system.name


EPOCHS = 22
SUBSETS = [53, 19, 62, 40, 26]


def mass_stages(number):
    return np.random.default_rng(number % 3).integers(5, size=EPOCHS)


@pytest.fixture(scope="module")
def mass(tmp_path_factory):
    """200 names for three short nights."""
    root = tmp_path_factory.mktemp("mass")
    labels = ["EEG C4-LER", "EOG Left Horiz", "EOG Right Horiz", "EMG Chin"]
    for kind in range(3):
        signals = {label: noise(30 * EPOCHS, seed=[kind, i]) for i, label in enumerate(labels)}
        write_edf(root / f"{kind} PSG.edf", signals, 100)
        events = [
            (30 * i, 30, f"Sleep stage {RK_NAMES[s]}") for i, s in enumerate(mass_stages(kind))
        ]
        write_annotations(root / f"{kind} Base.edf", events)
    names = [f"01-0{s}-{n:04}" for s, count in enumerate(SUBSETS, 1) for n in range(1, count + 1)]
    for number, name in enumerate(names, 1):
        for ending in ("PSG.edf", "Base.edf"):
            os.link(root / f"{number % 3} {ending}", root / f"{name} {ending}")
    return root


@pytest.fixture
def store(server, monkeypatch):
    """Serves a made-up file under a real one's name, as if that were the pinned one."""
    monkeypatch.setenv("SLEEPNET_AUTHORS_URL", server.url)
    monkeypatch.setenv("SLEEPNET_SEQSLEEPNET_URL", server.url)
    nights = [{"night": str(number), "epochs": EPOCHS} for number in range(200)]
    facts = {"mass_nights.csv": nights, "mass_folds.csv": read_facts("mass_folds.csv")}
    monkeypatch.setattr(reader, "read_facts", facts.get)

    def store(system, fold, arrays, size=None):
        name = output_file(SYSTEMS[system], fold).name
        (path := server.root / name).parent.mkdir(parents=True)
        savemat(path, arrays)
        os.truncate(path, size or path.stat().st_size)
        checksum = hashlib.sha256(path.read_bytes()).hexdigest()
        monkeypatch.setitem(authors_files._pinned(), name, {"bytes": 1, "checksum": checksum})

    store.nights = nights
    return store


def store_outputs(store, system, offsets, form, order=(0, 1, 2, 3, 4), inner=False):
    """Outputs that are right everywhere, but call each night's epoch 10 the next stage."""
    for fold, row in enumerate(read_facts("mass_folds.csv"), 1):
        parts = []
        for number in map(int, row["test"].split()):
            called = mass_stages(number)
            called[10] = (called[10] + 1) % 5
            anchors = np.arange(-offsets[0], EPOCHS - offsets[-1]) if inner else np.arange(EPOCHS)
            parts.append(np.array(order)[called[(anchors[:, None] + offsets).clip(0, EPOCHS - 1)]])
        logits = 5 * np.eye(5)[np.concatenate(parts)]
        heads = {f"score{head + 1}": logits[:, head] for head in range(len(offsets))}
        store(system, fold, heads if form == "heads" else {"score": logits.squeeze()})


@pytest.fixture
def mass_outputs(store):
    rem_second = (0, 2, 3, 4, 1)
    for channels in (1, 2, 3):
        store_outputs(store, f"multitask-cnn-{channels}chan", [-1, 0, 1], "heads", rem_second)
    store_outputs(store, "chambon-3chan", [0], "one", rem_second)
    store_outputs(store, "seqsleepnet-20-3chan", list(range(20)), "one", inner=True)
    store_outputs(store, "e2e-arnn-3chan", [0], "one")
    store_outputs(store, "multitask-e2e-arnn-3chan", [-1, 0, 1], "one", inner=True)


def test_simulated_outputs_on_mass(mass, mass_outputs, cli, tmp_path):
    options = ("--data", mass, "--recipe", "authors", "--out", tmp_path)
    cli("reproduce", "tbme", "--only", "table5", *options)
    table = pd.read_csv(tmp_path / "tbme" / "mass-authors" / "table5.csv").set_index("row")
    assert table.ours[:4].tolist() == pytest.approx([100 * 21 / 22] * 4)
    assert table.verdict[:6].tolist() == ["re-scored"] * 4 + ["not released"] * 2
    cli("reproduce", "seqsleepnet", "--only", "fig4,fig6", *options)
    folder = tmp_path / "seqsleepnet" / "mass-authors"
    cells = pd.read_csv(folder / "fig4.csv").query("metric.str.startswith('predicted')")
    assert cells.ours.to_numpy().reshape(2, 5, 5).trace(0, 1, 2).tolist() == [200 * 21] * 2
    assert "needs a trained network" in (folder / "absent.md").read_text()
    cli("crossval", "mass", "--model", "multitask-e2e-arnn", *options)
    assert json.loads((tmp_path / "metrics.json").read_text())["accuracy"] == 21 / 22


@pytest.mark.parametrize(
    ("scores", "cause"),
    [
        (np.eye(5)[np.zeros(219, int)], "219 outputs, but the labels .* call for 220"),
        (np.eye(5)[np.zeros(220, int)], "of other nights"),
        (np.zeros((220, 6)), "no finite scores"),
        (None, "not a whole MATLAB 5 file"),
    ],
)
def test_outputs_that_do_not_fit_the_labels_are_refused(mass, store, cli, tmp_path, scores, cause):
    is_cut = scores is None
    store("e2e-arnn-3chan", 1, {"score": np.eye(5) if is_cut else scores}, 150 * is_cut)
    options = ("--data", mass, "--model", "e2e-arnn", "--only-folds", 1, "--out", tmp_path / "out")
    error = cli("crossval", "mass", "--recipe", "authors", *options, code=2).err
    assert re.search(rf"error: \S*e2e-arnn-3chan/fold-01\.mat.*{cause}", error)
    assert not list((tmp_path / "out").iterdir())
    if "219" in cause:
        store.nights[12]["epochs"] = 21
        error = cli("crossval", "mass", "--recipe", "authors", *options, code=2).err
        assert re.search("error: .*01-01-0013 has 22 epochs, not 21", error)
