import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import sleepnet
from sleepnet.recipes.catalogue import MODELS

ROOT = Path(__file__).parents[2]


def test_crossval_writes_the_contract_and_compare_pairs_two_runs(cli, brief, tiny_cohort, tmp_path):
    cohort = shutil.copytree(tiny_cohort.parent, tmp_path / "copy") / "cohort.csv"
    (cohort.parent / "sim000-1.txt").write_text("?\n" * 10 + "N2\n" * 60)
    for name, source, model in (
        ("a", cohort, "stage-transition"),
        ("b", cohort, "one-to-one-cnn"),
        ("c", tiny_cohort, "one-to-one-cnn"),
    ):
        cli(
            "crossval",
            source,
            "--model",
            model,
            "--channels",
            "eeg",
            "--folds",
            2,
            "--out",
            tmp_path / name,
        )
    a, b = (json.loads((tmp_path / name / "metrics.json").read_text()) for name in "ab")
    assert a["epochs"] == np.sum(a["confusion"]) == 270
    assert np.shape(a["confusion"]) == (5, 5)
    assert a["accuracy"] == np.trace(a["confusion"]) / 270
    assert (tmp_path / "a" / "confusion.png").exists()
    paired = json.loads(cli("compare", tmp_path / "a", tmp_path / "b", "--json").out)
    assert paired["kappa"]["difference"] == pytest.approx(b["kappa"] - a["kappa"])
    assert (
        "not tested on the same epochs"
        in cli("compare", tmp_path / "a", tmp_path / "c", code=2).err
    )


def test_the_example_of_a_researchers_own_model(cli, tiny_cohort, tmp_path, cache, monkeypatch):
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs" / "own-model.md").read_text(), re.S)[
        1
    ]
    assert len(example.splitlines()) < 40
    (tmp_path / "my_models.py").write_text(example)
    monkeypatch.chdir(tmp_path)
    cli("crossval", tiny_cohort, "--model", "my_models:small_gru", "--folds", 2, "--out", "mine")
    assert json.loads(Path("mine/metrics.json").read_text())["kappa"] > 0.2
    options = ("--model", "my_models:small_gru", "--out", "mine.keras", "--set")
    assert "no setting 'units'" in cli("train", tiny_cohort, *options, "units=3", code=2).err
    cli("train", tiny_cohort, *options, "max_steps=2")
    assert '"max_steps": 2' in "".join(file.read_text() for file in cache.glob("runs/*/run.json"))
    (tmp_path / "my_models.py").unlink()
    assert len(sleepnet.score(tiny_cohort.parent / "sim000-1.edf", "mine.keras")) == 70


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("crossval {c} --model nope --out {o}", "choose from best"),
        ("crossval {c} --model no.where:f --out {o}", "cannot import"),
        ("crossval {c} --model math:sqrt --out {o}", "must return a Keras model"),
        ("crossval {c} --channels eeg,ecg --out {o}", "--channels"),
        ("crossval {c} --folds 9 --out {o}", "between 2 and 4"),
        ("crossval {c} --folds 2 --eeg Cz --out {o}", "no channel 'Cz'"),
        ("crossval {c} --folds 2 --out {c}", "cannot write"),
        ("crossval {c} --protocol in-bed --out {o}", "for sleep-edf and mass"),
        ("crossval mass --out {o}", "licence"),
        ("prepare sleep-edf --protocol all-night", "choose from in-bed"),
        ("prepare sleep-edf --data {o}", "no such folder"),
        ("reproduce tbme --only table99 --dry-run", "choose from table6"),
        ("train {c} --out {o}", ".keras"),
        ("report {n} --out {o}", "Give them with --stages"),
        ("score {n} --model {c} --out {o}", "not a usable model"),
        ("score {n} --out {o}", "Cannot reach"),
        ("compare {c} {c}", "line 2: unknown stage"),
    ],
)
def test_a_mistake_gets_one_message(cli, tiny_cohort, tmp_path, arguments, message):
    words = arguments.format(
        c=tiny_cohort, o=tmp_path / "out", n=tiny_cohort.parent / "sim000-1.edf"
    )
    output = cli(*words.split(), code=2)
    assert message in output.err
    assert output.err.count("error:") == 1
    assert not output.out


def test_inspect(shared, cli):
    files = (
        shared / "sleep-edf/SC4001EC-Hypnogram.edf",
        shared / "sleep-edf/SC4001E0-PSG-first-300s.edf",
    )
    hypnogram, recording = json.loads(
        cli("inspect", *files, "--dataset", "sleep-edf", "--protocol", "in-bed", "--json").out
    )
    assert list(hypnogram["counts"]) == ["W", "N1", "N2", "N3", "REM", "unscored"]
    assert sum(hypnogram["counts"].values()) == 757
    assert (recording["duration_s"], recording["channels"]["eeg"]) == (300, "EEG Fpz-Cz")
    assert (
        "757 epochs of 30 s under in-bed"
        in cli("inspect", *files, "--dataset", "sleep-edf", "--protocol", "in-bed").out
    )


@pytest.mark.parametrize(
    "arguments",
    ["--help", "inspect {0}.edf {0}.txt", "compare {0}.txt {0}.txt", "reproduce tbme --dry-run"],
)
def test_light_commands_do_not_import_tensorflow(tiny_cohort, arguments):
    words = arguments.format(tiny_cohort.parent / "sim000-1").split()
    command = [sys.executable, "-X", "importtime", "-m", "sleepnet", *words]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = set(re.findall(r"(?m)\| +(\w+)", result.stderr))
    assert "sleepnet" in imported
    assert not imported & {"tensorflow", "keras"}
    assert arguments != "--help" or all(name in re.sub(r"\s", "", result.stdout) for name in MODELS)
