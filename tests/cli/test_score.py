import csv
import json

import numpy as np
import pandas as pd

from tests.making import NAMES, noise, slow_noise, started_later, write_raw_edf
from tests.models.networks import untrained


def test_the_three_outputs(cli, model, night, tmp_path):
    out, reference = tmp_path / "out", tmp_path / "stages.txt"
    output = cli("score", night, "--model", model, "--reference", reference, "--out", out)
    assert "EEG 'C4-M1'" in output.err
    table = pd.read_csv(out / "night.csv")
    assert ",".join(table) == "epoch,onset_s,stage,confidence,p_W,p_N1,p_N2,p_N3,p_REM"
    assert table.onset_s.tolist() == list(range(0, 1200, 30))
    assert np.allclose(table.iloc[:, 4:].sum(axis=1), 1, atol=1e-4)
    assert table.stage.tolist() == [NAMES[i] for i in table.iloc[:, 4:].to_numpy().argmax(axis=1)]
    assert all(
        b"Jane" not in f.read_bytes() and b"MAY-1951" not in f.read_bytes() for f in out.iterdir()
    )
    for written in ("night.csv", "night-hypnogram.edf"):
        agreement = json.loads(cli("compare", reference, out / written, "--json").out)
        assert agreement["epochs"] == 40
        assert agreement["accuracy"] == (table.stage == reference.read_text().split()).mean()
        assert f"kappa {agreement['kappa']:.3f}" in output.out


def test_a_batch_finishes_despite_a_bad_file(cli, model, night, tmp_path):
    (night.parent / "broken.edf").write_text("no")
    started_later(night, night.parent / "=1+1.EDF", 1)
    started_later(night, tmp_path / "night.edf", 2)
    out = tmp_path / "out"
    assert (
        "broken.edf"
        in cli(
            "score",
            night.parent,
            tmp_path / "night.edf",
            "--model",
            model,
            "--out",
            out,
            "--jobs",
            1,
            code=2,
        ).err
    )
    with (out / "summary.csv").open() as file:
        lines = {line["night"]: line["status"] for line in csv.DictReader(file)}
    nights = ("'=1+1", "in_night", f"{tmp_path.name}_night")
    assert lines == dict.fromkeys(nights, "scored") | {"broken": "failed"}


def test_a_labs_own_file_is_never_overwritten(cli, model, night):
    night.with_suffix(".csv").write_text("stage\nW\n")
    assert (
        "is not sleepnet's"
        in cli("score", night, "--model", model, "--out", night.parent, code=2).err
    )
    assert night.with_suffix(".csv").read_text() == "stage\nW\n"


def test_no_context_crosses_a_gap(cli, model, tmp_path):
    def scored(seed):
        later = slow_noise(90, seed=seed)
        samples = np.r_[slow_noise(90), later - later.mean()]
        path = write_raw_edf(
            tmp_path / "gap.edf", [("C4-M1", samples)], onsets=[*range(90), *range(150, 240)]
        )
        cli("score", path, "--model", model, "--out", tmp_path)
        return pd.read_csv(tmp_path / "gap.csv")

    first, second = scored(1), scored(2)
    assert (first.stage == "unscored").tolist() == [False] * 3 + [True] * 2 + [False] * 3
    assert np.allclose(first.iloc[:3, 4:], second.iloc[:3, 4:], atol=1e-3)


def test_a_model_that_needs_amplitudes_asks_for_the_unit(cli, model, tmp_path):
    path = write_raw_edf(tmp_path / "a.edf", [("EEG", noise(60))], unit=b"")
    assert (
        "needs true amplitudes"
        in cli("score", path, "--model", model, "--out", tmp_path, code=2).err
    )
    cli("score", path, "--model", model, "--unit", "uV", "--out", tmp_path)


def test_only_best_does_without_a_channel(cli, night, tmp_path):
    strict = untrained(tmp_path / "a.keras", "multitask-cnn", ["eeg", "eog"])
    assert "--model robust" in cli("score", night, "--model", strict, "--out", tmp_path, code=2).err
    lenient = untrained(tmp_path / "b.keras", "best", ["eeg", "eog", "emg"])
    assert (
        cli("score", night, "--model", lenient, "--out", tmp_path).err.count("scored without") == 2
    )
    assert np.isfinite(pd.read_csv(tmp_path / "night.csv").confidence).all()


def test_the_vendor_files_are_scored(robust, shared, cli, tmp_path):
    error = cli("score", shared / "vendor-files", "--out", tmp_path, "--jobs", 1, code=2).err
    assert "nox-a1: has 4 epochs" in error
    assert "uneven-rates.edf: no channel looks like EEG" in error
    assert [
        len(pd.read_csv(tmp_path / f"{n}.csv")) for n in ("nox-a1", "short-psg", "subsecond-start")
    ] == [4, 10, 23]


def test_nights_side_by_side_give_the_same_files_and_messages(robust, night, cli, tmp_path):
    write_raw_edf(night.with_name("noise.edf"), [("C4-M1", noise(300))])
    night.with_name("bad.edf").write_text("no recording")
    said = [
        cli("score", night.parent, "--out", tmp_path / jobs, "--jobs", jobs, code=2).err
        for jobs in "21"
    ]
    assert all("bad.edf" in text and "'C4-M1' does not look like EEG" in text for text in said)
    for name in ("summary.csv", "night.csv", "noise.csv"):
        assert (tmp_path / "1" / name).read_text() == (tmp_path / "2" / name).read_text()
    assert "does not look like EEG" in (tmp_path / "2" / "noise.html").read_text()
    assert "--jobs" in cli("score", night, "--out", tmp_path, "--jobs", 0, code=2).err
