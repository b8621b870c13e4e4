import csv
import datetime as dt
import json
import os
import re
import shutil
import subprocess
import sys

import edfio
import mne
import numpy as np
import pandas as pd
import pyedflib
import pytest
from scipy.signal import resample_poly

import sleepnet
from sleepnet.models import files
from sleepnet.training.catalogue import recipe_for
from tests.making import NAMES, noise, simulated, write_raw_edf


def untrained(path, name, channels):
    recipe = recipe_for(name, "quick")
    about = {"name": name, "true_amplitudes": True}
    files.save(
        files.create(recipe.network, {**recipe.options, "channels": channels, "about": about}), path
    )
    return path


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return untrained(tmp_path_factory.mktemp("model") / "m.keras", "multitask-cnn", ["eeg"])


@pytest.fixture
def night(tmp_path):
    stages, signals = simulated(40)
    (tmp_path / "stages.txt").write_text("\n".join(NAMES[stage] for stage in stages))
    path = tmp_path / "in" / "night.edf"
    return write_raw_edf(path, [("C4-M1", signals["eeg"])], patient=b"X F 02-MAY-1951 Jane_Roe")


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


def test_the_edf_hypnogram_reads_the_same_everywhere(tmp_path):
    source, path = tmp_path / "a.csv", tmp_path / "a.edf"
    times = [f"2020-03-14 23:{59 - 2 + i // 2}:{10.25 + 30 * (i % 2)}" for i in range(5)]
    source.write_text(
        "time,stage\n"
        + "".join(f"{t},{s}\n" for t, s in zip(times, ["W", "W", "?", "N3", "R"], strict=True))
    )
    sleepnet.read_hypnogram(source).write_edf(path)
    expected = [
        (0, 60, "Sleep stage W"),
        (60, 30, "Sleep stage ?"),
        (90, 30, "Sleep stage N3"),
        (120, 30, "Sleep stage R"),
    ]
    with pyedflib.EdfReader(str(path)) as reader:
        assert list(zip(*reader.readAnnotations(), strict=True)) == expected
        assert reader.getStartdatetime().replace(microsecond=0) == dt.datetime(
            2020, 3, 14, 23, 57, 10
        )
    assert [tuple(a) for a in edfio.read_edf(path).annotations] == expected
    assert edfio.read_edf(path).starttime == dt.time(23, 57, 10, 250_000)
    assert [
        (a["onset"], a["duration"], a["description"]) for a in mne.read_annotations(path)
    ] == expected


def test_a_batch_finishes_despite_a_bad_file(cli, model, night, tmp_path):
    (night.parent / "broken.edf").write_text("no")
    shutil.copy(night, night.parent / "=1+1.EDF")
    shutil.copy(night, tmp_path / "night.edf")
    out = tmp_path / "out"
    assert (
        "broken.edf"
        in cli(
            "score", night.parent, tmp_path / "night.edf", "--model", model, "--out", out, code=2
        ).err
    )
    with (out / "summary.csv").open() as file:
        lines = {line["night"]: line["status"] for line in csv.DictReader(file)}
    assert lines == {"'=1+1": "scored", "broken": "failed", "night": "scored", "night-2": "scored"}


def test_a_labs_own_file_is_never_overwritten(cli, model, night):
    night.with_suffix(".csv").write_text("stage\nW\n")
    assert (
        "is not sleepnet's"
        in cli("score", night, "--model", model, "--out", night.parent, code=2).err
    )
    assert night.with_suffix(".csv").read_text() == "stage\nW\n"


def test_no_context_crosses_a_gap(cli, model, tmp_path):
    def scored(seed):
        samples = np.r_[noise(90), noise(90, seed=seed) - noise(90, seed=seed).mean()]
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
    assert (
        "--model seqsleepnet-mass"
        in cli("score", night, "--model", strict, "--out", tmp_path, code=2).err
    )
    lenient = untrained(tmp_path / "b.keras", "best", ["eeg", "eog", "emg"])
    assert (
        cli("score", night, "--model", lenient, "--out", tmp_path).err.count("scored without") == 2
    )
    assert np.isfinite(pd.read_csv(tmp_path / "night.csv").confidence).all()


def test_lights(model, night):
    hypnogram = sleepnet.score(night, model)
    assert hypnogram.statistics("23:05", "23:15") == hypnogram.statistics(300, 900)
    assert hypnogram.statistics("23:05", "23:15")["time_in_bed_min"] == 10
    assert hypnogram.statistics("22:30", "07:00")["time_in_bed_min"] == 20
    with pytest.raises(sleepnet.SleepnetError, match="--lights-off"):
        hypnogram.statistics("late")


def test_a_file_an_array_and_a_raw_agree(model, night):
    loaded, raw = sleepnet.load_model(model), mne.io.read_raw_edf(night, verbose=False)
    expected = sleepnet.score(sleepnet.read_night(night), loaded)
    for found in (
        sleepnet.score(raw, loaded),
        sleepnet.score(raw.get_data()[0] * 1e6, loaded, rate=100),
    ):
        assert np.allclose(found.probabilities, expected.probabilities, atol=1e-3)
    assert expected.to_dataframe().stage.tolist() == expected.stages
    assert {text.get_text() for text in expected.plot().get_yticklabels()} == set(NAMES)
    with pytest.raises(sleepnet.SleepnetError, match="rate="):
        sleepnet.score(np.zeros(9000), loaded)


def test_the_clinical_night_in_any_unit_or_rate(shared, tmp_path):
    authors, path = (
        sleepnet.load_model(shared / "authors-checkpoints/1chan_eeg"),
        shared / "ucddb/ucddb018.edf",
    )
    own = sleepnet.score(path, authors)
    assert own.agreement(sleepnet.read_hypnogram(path.with_suffix(".txt")))["kappa"] >= 0.70
    samples = edfio.read_edf(path).signals[0].data * 125
    for unit, size, rate in ((b"mV", 1e3, 128), (b"V", 1e6, 128), (b"uV", 1, 256)):
        signal = [("EEG", resample_poly(samples, rate, 128) / size)]
        copy = write_raw_edf(tmp_path / "a.edf", signal, rate, unit=unit, limit=500 / size)
        assert sleepnet.score(copy, authors).agreement(own)["accuracy"] >= 0.97
    unadapted = np.load(shared / "authors-checkpoints/ucddb018-expected.npz")["probabilities"]
    assert np.allclose(
        sleepnet.score(path, authors, adapt=False).probabilities, unadapted, atol=1e-3
    )


def test_the_vendor_files_are_scored(shared, cli, tmp_path):
    weights = shared / "authors-checkpoints/1chan_eeg"
    error = cli("score", shared / "vendor-files", "--model", weights, "--out", tmp_path, code=2).err
    assert "nox-a1: has 4 epochs" in error
    assert "uneven-rates.edf: no channel looks like EEG" in error
    assert [
        len(pd.read_csv(tmp_path / f"{n}.csv")) for n in ("nox-a1", "short-psg", "subsecond-start")
    ] == [4, 10, 23]


@pytest.mark.parametrize("name", ["best", "multitask-cnn"])
def test_a_trained_model_needs_no_cache_and_can_be_tuned(
    cli, brief, tiny_cohort, cache, tmp_path, name
):
    first, tuned, night = (
        tmp_path / "a.keras",
        tmp_path / "b.keras",
        tiny_cohort.parent / "sim000-1.edf",
    )
    assert "Validation on sim000" in cli("train", tiny_cohort, "--model", name, "--out", first).out
    (stored,) = cache.glob("runs/*/*/predictions.npz")
    expected = np.load(stored)["probabilities"]
    shutil.rmtree(cache)
    arguments = [
        sys.executable,
        "-m",
        "sleepnet",
        "score",
        night,
        "--model",
        first,
        "--out",
        tmp_path,
    ]
    error = subprocess.run(arguments, check=True, capture_output=True, text=True).stderr
    assert len(error.splitlines()) == 1, error  # the choice of channels, and no noise
    assert np.allclose(pd.read_csv(tmp_path / "sim000-1.csv").iloc[:, 4:], expected, atol=1e-4)
    output = cli("train", tiny_cohort, "--from", first, "--out", tuned).out
    assert "before fine-tuning" in output
    assert "after fine-tuning" in output
    before, after = (files.load(path).trainable_weights[-1].numpy() for path in (first, tuned))
    assert 0 < np.abs(after - before).max() < 0.01


def test_crossval_from_the_authors_weights(shared, cli, brief, tiny_cohort, tmp_path, cache):
    weights = shared / "authors-checkpoints/2chan_eegeog"
    cli("crossval", tiny_cohort, "--from", weights, "--folds", 2, "--out", tmp_path)
    assert json.loads((tmp_path / "metrics.json").read_text())["channels"] == ["eeg", "eog"]
    assert "non-commercial" in files.load(next(cache.glob("runs/*/*/model.keras"))).about["licence"]


def test_the_report_in_a_browser(cli, model, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH")
    path = write_raw_edf(
        tmp_path / "<i>a&b.edf", [("<u>EEG $^$</u>", np.r_[noise(540), np.zeros(6000)])]
    )
    (tmp_path / "awake.txt").write_text("W\n" * 20)
    cli("score", path, "--model", model, "--reference", tmp_path / "awake.txt", "--out", tmp_path)
    probe = """<script>onload = () => { document.body.textContent = JSON.stringify({
        drawn: [...document.images].map(i => i.naturalWidth > 100 && i.src.startsWith("data:")),
        injected: document.querySelectorAll("i, u").length,
        overflows: document.documentElement.scrollWidth > innerWidth,
        review: document.querySelectorAll("#review tr").length,
        text: document.body.innerText}).replace(/[<>&]/g, "_") }</script>"""
    page = tmp_path / "probed.html"
    page.write_text(path.with_suffix(".html").read_text() + probe)
    flags = [
        "headless",
        "disable-gpu",
        "disable-quic",
        "no-first-run",
        "disable-background-networking",
        "disable-component-update",
        "disable-sync",
        "dump-dom",
    ]
    flags += [f"user-data-dir={tmp_path / 'profile'}", "host-resolver-rules=MAP * ~NOTFOUND"] + [
        "no-sandbox"
    ] * (os.geteuid() == 0)
    dom = subprocess.run(
        [browser, *(f"--{f}" for f in flags), page.as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
    ).stdout
    found = json.loads(re.search(r"<body>(.*)</body>", dom, re.S)[1])
    text = found.pop("text")
    assert found == {"drawn": [True, True], "injected": 0, "overflows": False, "review": 21}
    for words in (
        "not a medical device",
        "_i_a_b",
        "_u_EEG $^$_/u_",
        "18 to 19",
        "Wake after sleep onset",
        "Epochs compared",
    ):
        assert words in text
