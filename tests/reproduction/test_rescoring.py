"""The authors' stored outputs, through our protocols, voting and metrics."""

import json
import os
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from sleepnet.datasets.simulated import write_edf
from sleepnet.datasets.tables import read_facts
from tests.making import RK_NAMES, noise, write_annotations

# Accuracy, κ and macro F1 for P = 1 and P = 2, from an independent scoring of the same files.
TABLE_III = {
    "One-to-many + 1-max CNN": [(81.87, 0.743, 73.84), (82.25, 0.748, 74.72)],
    "One-to-one + 1-max CNN": [(79.75, 0.715, 71.97), (79.71, 0.715, 72.21)],
    "Many-to-one + 1-max CNN": [(80.88, 0.731, 73.56), (82.09, 0.747, 75.35)],
    "One-to-many + deep CNN": [(79.29, 0.705, 69.74), (79.66, 0.710, 71.15)],
    "One-to-one + deep CNN": [(76.70, 0.672, 67.57), (77.12, 0.679, 69.27)],
    "Many-to-one + deep CNN": [(78.25, 0.694, 70.67), (78.71, 0.701, 71.87)],
}


def test_all_twelve_rows_from_an_empty_cache_without_tensorflow(mirrors, tmp_path):
    options = ["reproduce", "tbme", "--recipe", "authors", "--out", tmp_path]
    command = [sys.executable, "-X", "importtime", "-m", "sleepnet", *options]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr[-2000:]
    assert "CC-BY-NC-4.0" in run.stderr
    assert not {"tensorflow", "keras"} & set(re.findall(r"(?m)\| +(\w+)", run.stderr))
    assert not [name for name in mirrors.requests if "PSG" in name]
    folder = tmp_path / "tbme" / "sleep-edf-authors"
    table = pd.read_csv(folder / "table3.csv").set_index(["row", "metric"])
    for system, rows in TABLE_III.items():
        for channels, (accuracy, kappa, f1) in enumerate(rows, 1):
            found = table.ours[f"{system}, P = {channels}"]
            assert (found.accuracy, found.macro_f1) == pytest.approx((accuracy, f1), abs=0.02)
            assert found.kappa == pytest.approx(kappa, abs=0.0006)
    assert set(table.verdict) == {"re-scored"}
    for file in folder.iterdir():
        assert file.suffix == ".png" or not re.search("reproduced|pending", file.read_text())
    claims = pd.read_csv(folder / "claims.csv").set_index("claim")
    for claim, difference, verdict in (
        ("One-to-many beats one-to-one", 2.5, "holds"),
        ("One-to-many beats many-to-one", 0.2, "undecided"),
        ("The 1-max CNN beats the deep CNN", 2.6, "holds"),
        ("More channels help: adding EOG", 0.4, "undecided"),
        ("Multiplicative voting beats additive", 0.2, "holds"),
        ("Voting beats the own head alone", 2.0, "holds"),
    ):
        assert (round(claims.ours[claim], 1), claims.verdict[claim]) == (difference, verdict)
    assert claims.verdict["τ = 1 beats τ = 2"] == "not released"
    absent = pd.read_csv(folder / "absent.csv").set_index("output").why
    assert set(absent.index) == {"table5", "fig9", "preprint_table3", "preprint_ss3"}
    assert "did not release" in absent["fig9"]


def test_the_filter_bank_paper_cell_for_cell(mirrors, cli, tmp_path):
    cli("reproduce", "filterbank", "--recipe", "authors", "--out", tmp_path)
    folder = tmp_path / "filterbank" / "sleep-edf-authors"
    cells = pd.read_csv(folder / "table3.csv").query("metric.str.startswith('predicted')")
    assert len(cells) == 25
    assert (cells.ours == cells.published).all()
    assert (folder / "fig4.png").exists()
    rows = pd.read_csv(folder / "table2.csv").groupby("row").verdict.first()
    assert rows["Setting 1, triangular bank"] == "not released"


def test_compare_tests_two_of_the_authors_networks(mirrors, cli, tmp_path):
    for model in ("one-to-one-cnn", "multitask-cnn"):
        options = ("--model", model, "--channels", "eeg,eog", "--out", tmp_path / model)
        assert "re-scored" in cli("crossval", "sleep-edf", "--recipe", "authors", *options).out
    output = cli("compare", tmp_path / "one-to-one-cnn", tmp_path / "multitask-cnn", "--json").out
    accuracy = json.loads(output)["accuracy"]
    assert round(100 * accuracy["difference"], 2) == 2.54
    assert (accuracy["low"] > 0, accuracy["verdict"]) == (True, "B is better")


@pytest.mark.parametrize("name", ["test_ret_model_acc.mat", "SC4021EH-Hypnogram.edf"])
def test_a_damaged_download_is_named(mirrors, cli, tmp_path, name):
    mirrors.faults = {name: "corrupt"}
    error = cli("reproduce", "tbme", "--recipe", "authors", "--out", tmp_path, code=2).err
    assert error.count("error:") == 1
    assert re.search(rf"error: .*{name}.*checksum", error)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("reproduce seqsleepnet", "labels of MASS are needed"),
        ("reproduce tbme --dataset mass", "labels of MASS are needed"),
        ("reproduce stage-transition", "released no outputs"),
        ("reproduce tbme --folds 5", "authors' own folds"),
        ("crossval sleep-edf --model seqsleepnet", "They released multitask-cnn"),
        ("crossval sleep-edf --model multitask-cnn --channels eog", "eeg or eeg,eog"),
        ("crossval sleep-edf --model multitask-cnn --protocol sleep-30", "protocol in-bed"),
        ("crossval sleep-edf --model multitask-cnn --only-folds 21", "has 20 folds"),
    ],
)
def test_what_cannot_be_rescored_says_why(mirrors, cli, tmp_path, arguments, message):
    assert message in cli(*arguments.split(), "--recipe", "authors", "--out", tmp_path, code=2).err


def test_a_poorer_command_keeps_the_fuller_tables(mirrors, cli, tmp_path):
    command = ("reproduce", "tbme", "--recipe", "authors", "--out", tmp_path, "--only")
    folder = tmp_path / "tbme" / "sleep-edf-authors"
    cli(*command, "table4", "--only-folds", 1)
    assert "warning" not in cli(*command, "table4").err  # fuller, so nothing is set aside
    whole = (folder / "table4.csv").read_text()
    assert "warning" not in cli(*command, "table2").err
    assert "Table IV" in (folder / "report.html").read_text()
    assert "They are now in" in cli(*command, "table4", "--only-folds", "1,2").err
    assert (folder / "earlier" / "1" / "table4.csv").read_text() == whole
    assert "only 2 of 20 folds" in (folder / "table4.md").read_text()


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


def store_outputs(folder, offsets, form, order=(0, 1, 2, 3, 4), inner=False):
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
        name = "test_ret_model_acc.mat" if "MASS" in folder.parts else "test_ret.mat"
        (folder / f"n{fold}").mkdir(parents=True)
        savemat(
            folder / f"n{fold}" / name, heads if form == "heads" else {"score": logits.squeeze()}
        )


@pytest.fixture
def mass_outputs(server, monkeypatch):
    monkeypatch.setenv("SLEEPNET_AUTHORS_URL", server.url)
    cnn, rnn = server.root / "MASS" / "tensorflow_net", server.root / "tensorflow_net"
    rem_second = (0, 2, 3, 4, 1)
    for channels, run in enumerate(["cnn1d_sleep_357_1000_(08)_eval", "cnn", "cnn"], 1):
        folder = cnn / "multitask_1max_cnn_1to3" / f"{run}_{channels}chan"
        store_outputs(folder, [-1, 0, 1], "heads", rem_second)
    store_outputs(cnn / "Chambon" / "run", [0], "one", rem_second)
    store_outputs(rnn / "SeqSleepNet" / "nfilter32_seq20_3chan", list(range(20)), "one", inner=True)
    store_outputs(rnn / "E2E-ARNN" / "arnn_3chan", [0], "one")
    store_outputs(rnn / "Multitask-E2E-ARNN" / "arnn_3chan", [-1, 0, 1], "one", inner=True)
    return server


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
def test_outputs_that_do_not_fit_the_labels_are_refused(
    mass, server, monkeypatch, cli, tmp_path, scores, cause
):
    monkeypatch.setenv("SLEEPNET_AUTHORS_URL", str(server.root))
    file = server.root / "tensorflow_net" / "E2E-ARNN" / "arnn" / "n1" / "test_ret.mat"
    file.parent.mkdir(parents=True)
    savemat(file, {"score": np.eye(5) if scores is None else scores})
    if scores is None:
        os.truncate(file, 150)
    options = ("--data", mass, "--model", "e2e-arnn", "--only-folds", 1, "--out", tmp_path / "out")
    error = cli("crossval", "mass", "--recipe", "authors", *options, code=2).err
    assert re.search(rf"error: \S*e2e-arnn-3chan/fold-01\.mat.*{cause}", error)
    assert not list((tmp_path / "out").iterdir())
