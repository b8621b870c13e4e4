"""Each row of "Studies" in the list of users' inputs, and the final report."""

import base64
import datetime as dt
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest

import sleepnet
from sleepnet.datasets.names import name_nights
from sleepnet.datasets.night_table import NightFiles
from sleepnet.files import sha256
from sleepnet.study import batch
from tests.making import slow_noise, write_raw_edf

START = dt.datetime(2021, 3, 4, 23, 50, 7)


def write_night(path, seed=0, notes=(), labels=("C4-M1",), epochs=24):
    path.parent.mkdir(parents=True, exist_ok=True)
    signals = [
        edfio.EdfSignal(slow_noise(30 * epochs, seed=seed), 100, label=n, physical_dimension="uV")
        for n in labels
    ]
    edfio.Edf(
        signals,
        recording=edfio.Recording(startdate=START.date()),
        starttime=START.time(),
        annotations=[edfio.EdfAnnotation(onset, None, text) for onset, text in notes],
    ).write(path)
    return path


def summary(folder):
    return pd.read_csv(folder / "summary.csv", index_col="night")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture(scope="module")
def shared_cache(tmp_path_factory):
    """The default model is converted once for all these tests."""
    return tmp_path_factory.mktemp("cache")


@pytest.fixture
def score(cli, robust, out, shared_cache, monkeypatch):
    """Its `scored` lists the nights that the last call ran a model on."""
    monkeypatch.setenv("SLEEPNET_CACHE", str(shared_cache))
    real = batch.scored_files

    def run(*arguments, code=0):
        run.scored = []
        return cli("score", *arguments, "--out", out, "--jobs", 1, code=code)

    def watched(model, job, *more):
        run.scored.append(job.name)
        return real(model, job, *more)

    monkeypatch.setattr(batch, "scored_files", watched)
    return run


def test_a_tree_grows_and_only_new_or_changed_nights_are_scored(score, tmp_path, out):
    study = tmp_path / "study"
    write_night(study / "S02/psg.edf", 2)
    score(study)
    write_night(study / "S01/psg.edf", 1)
    score(study)
    assert score.scored == ["S01_psg"]
    assert summary(out).source.to_dict() == {"S01_psg": "S01/psg.edf", "S02_psg": "S02/psg.edf"}
    before = summary(out)
    shutil.move(study, moved := tmp_path / "moved")
    score(moved)
    assert score.scored == [] and summary(out).equals(before)
    write_night(moved / "S02/psg.edf", 3)
    score(write_night(tmp_path / "extra.edf", 4))
    assert list(summary(out).status) == ["scored", "outdated", "scored"]
    assert np.isnan(summary(out).total_sleep_time_min["S02_psg"])
    (out / "S01_psg.html").unlink()
    score(moved)
    assert score.scored == ["S01_psg", "S02_psg"] and set(summary(out).status) == {"scored"}


def test_each_setting_and_input_makes_a_night_new(score, tmp_path, model):
    night, stages = write_night(tmp_path / "a.edf"), tmp_path / "a.txt"
    stages.write_text("W\n" * 24)
    options = []
    for more in (
        ["--lights-off", 60],
        ["--eeg", "C4-M1"],
        ["--keep-bad-signal"],
        ["--reference", stages],
        ["--model", shutil.copy(model, tmp_path / "m.keras")],
    ):
        score(night, *(options := options + more))
        assert score.scored == ["a"]
    assert "kappa" in score(night, *options).out and score.scored == []
    stages.write_text("R\n" * 24)
    score(night, *options)
    assert score.scored == ["a"]
    (tmp_path / "m.keras").write_text("another model")
    assert "m.keras" in score(night, *options, code=2).err


def test_files_of_one_name_are_told_apart_in_any_order_and_never_take_a_name(score, tmp_path, out):
    nights = [write_night(tmp_path / f"S{n}/psg.edf", n) for n in range(3)]
    score(nights[0])
    error = score(nights[1], code=2).err
    assert str(nights[0]) in error and str(nights[1]) in error and score.scored == []
    score(*nights[::-1])
    expected = dict(
        zip(("psg", "S1_psg", "S2_psg"), (f"S{n}/psg.edf" for n in range(3)), strict=True)
    )
    assert summary(out).source.to_dict() == expected and len(score.scored) == 2


def test_a_bids_tree(score, tmp_path, out):
    root = tmp_path / "bids"
    lines = {
        "1": [f"{30 * n}\t30\tSleep stage W" for n in range(20)],
        "2": ["90\tn/a\tLights off", "100\t1\ttone"],
    }
    for subject, events in lines.items():
        stem = root / f"sub-{subject}/eeg/sub-{subject}_task-sleep"
        write_night(stem.with_name(f"{stem.name}_eeg.edf"), int(subject))
        text = "\n".join(["onset\tduration\ttrial_type", *events])
        stem.with_name(f"{stem.name}_events.tsv").write_text(text)
    write_night(root / "derivatives/clean/sub-1/eeg/sub-1_task-sleep_desc-clean_eeg.edf")
    score(root)
    found = summary(out).fillna(0)
    assert list(found.index) == ["sub-1_task-sleep_eeg", "sub-2_task-sleep_eeg"]
    assert (list(found.compared_epochs), list(found.lights_off_s)) == ([20, 0], [0, 90])
    assert list(found.subject) == ["sub-1", "sub-2"]


def test_a_table_gives_each_night_its_own_lights_leads_and_unit(score, tmp_path, out):
    for seed, name in enumerate("ab"):
        write_night(tmp_path / f"{name}.edf", seed, labels=("C4-M1", "F4-M1"))
    (table := tmp_path / "study.csv").write_text(
        "Recording;Lights off;lights_on;EEG;unit\na.edf;23:52:07;600;F4-M1;\nb.edf;;;;mV\n"
    )
    score(table, "--lights-off", 60)
    found = summary(out)
    assert (list(found.eeg), list(found.time_in_bed_min)) == (["F4-M1", "C4-M1"], [8, 11])
    assert list(found.lights_off) == ["23:52:07", "23:51:07"]
    assert list(found.lights_off_from) == ["the table of nights", "the option --lights-off"]
    table.write_text(table.read_text().replace("mV", "V"))
    score(table, "--lights-off", 60)
    assert score.scored == ["b"]
    table.write_text(table.read_text().replace("600", "late"))
    assert "study.csv, line 2: lights_on late" in score(table, code=2).err


def test_lights_come_from_an_option_the_hypnogram_or_the_annotations(score, tmp_path, out):
    notes = [(0, "Lights On"), (60, "Lights off@@EEG"), (200, "Lights on"), (230, "Lights off")]
    night = write_night(tmp_path / "a.edf", notes=[*notes, (660, "LIGHTS ON")])
    lines = ["onset,duration,stage", "0,720,W", "120,0,Lights Out"]
    (stages := tmp_path / "a.txt").write_text("\n".join(lines))
    for options, seconds, origin in (
        ([], 60, "the recording's annotations"),
        (["--reference", stages], 120, "the hypnogram"),
        (["--reference", stages, "--lights-off", 180], 180, "the option --lights-off"),
    ):
        score(night, *options)
        line = summary(out).loc["a"]
        assert (line.lights_off_s, line.lights_off_from) == (seconds, origin)
        assert line.time_in_bed_min == (660 - seconds) / 60
        assert f"from {origin}".replace("'", "&#39;") in (out / "a.html").read_text()
    assert sleepnet.score(night).statistics()["time_in_bed_min"] == 10
    assert sleepnet.read_hypnogram(stages).statistics()["time_in_bed_min"] == 10


def test_a_killed_batch_continues(score, tmp_path, out):
    for n in range(8):
        write_night(tmp_path / f"study/{n}.edf", n, epochs=120)
    command = [sys.executable, "-m", "sleepnet", "score", tmp_path / "study", "--out", out]
    with subprocess.Popen([*command, "--jobs", "1"], stdout=subprocess.PIPE) as process:
        assert process.stdout.readline() and process.stdout.readline()
        process.kill()
    assert summary(out).status.iloc[-1] == "waiting" and len(summary(out)) == 8
    score(tmp_path / "study")
    assert {"7"} <= set(score.scored) <= set("234567")
    assert list(summary(out).status) == ["scored"] * 8 and not (out / "outdated").exists()


def test_no_older_file_passes_for_current(score, tmp_path, out):
    night = write_night(tmp_path / "a.edf")
    score(night, "--review")
    score(night, "--afresh")
    table = (out / "a.csv").read_text()
    assert sorted(path.name for path in out.glob("a*")) == ["a-hypnogram.edf", "a.csv", "a.html"]
    score(night, "--eeg", "O1", code=2)
    assert not list(out.glob("a*")) and (out / "outdated/2-a.csv").read_text() == table
    assert summary(out).status["a"] == "failed" and "'O1'" in summary(out).error["a"]


def test_a_bad_name_or_a_lack_of_memory_stops_no_other_night(score, tmp_path, out, monkeypatch):
    for seed, name in enumerate((b"a", b"caf\xe9", b"z")):
        write_night(tmp_path / "study" / os.fsdecode(name + b".edf"), seed)
    real = batch.open_night

    def hungry(job):
        return np.empty(2**60, np.uint8) if job.name == "a" else real(job)

    monkeypatch.setattr(batch, "open_night", hungry)
    error = score(tmp_path / "study", code=2).err
    assert "a.edf: ran out of memory" in error and "its name is not UTF-8" in error
    assert list(summary(out).status) == ["failed", "failed", "scored"]


@pytest.mark.parametrize("ending", [".csv", "-hypnogram.edf", ".html", "-review.html"])
def test_a_labs_own_file_is_never_overwritten(cli, tmp_path, model, ending):
    night, own = write_night(tmp_path / "a.edf"), tmp_path / f"a{ending}"
    own.write_text("The lab's own.")
    error = cli("score", night, "--model", model, "--review", "--out", tmp_path, code=2).err
    assert f"{own}: exists and is not sleepnet's" in error
    (tmp_path / "a.txt").write_text("W\n" * 24)
    with pytest.raises(sleepnet.SleepnetError, match="is not sleepnet's"):
        sleepnet.read_hypnogram(tmp_path / "a.txt").write_edf(own)
    assert own.read_text() == "The lab's own."


def test_a_result_that_the_lab_has_edited_is_kept(score, tmp_path, out):
    score(night := write_night(tmp_path / "a.edf"))
    for name in ("a.csv", "summary.csv"):
        (out / name).write_text((out / name).read_text() + "A note.")
    assert "was edited" in score(night, "--lights-off", 60).err
    assert all(
        (out / "outdated" / n).read_text().endswith("A note.") for n in ("a.csv", "summary.csv")
    )


def test_a_folder_without_records_keeps_its_nights(score, tmp_path, out):
    out.mkdir()
    (out / "old.csv").write_text("epoch,onset_s,stage,confidence,p_W\n0,0,W,1,1\n")
    (out / "summary.csv").write_text("night,status,total_sleep_time_min\nold,scored,12.5\n")
    score(write_night(tmp_path / "a.edf"))
    assert list(summary(out).index) == ["a", "old"]
    assert summary(out).status["old"] == "outdated"
    assert summary(out / "outdated").total_sleep_time_min["old"] == 12.5


def write_review(path, night):
    stages = ["W"] * 4 + ["N2"] * 16 + ["W"] * 4
    table = pd.DataFrame({"epoch": range(24), "onset_s": range(0, 720, 30), "stage": stages})
    table = table.assign(review="model", model_stage=stages, confidence=0.5)
    table.loc[[5, 6], "review"] = "confirmed"
    table.loc[7, ["stage", "review"]] = "REM", "corrected"
    table.loc[8, "stage"] = "N3"  # in a spreadsheet
    table.assign(review_id=f"v1-{sha256(night)[:16]}").to_csv(path, index=False)
    return path


def test_the_final_report_of_a_review(score, cli, tmp_path, out):
    night, other = write_night(tmp_path / "a.edf"), write_night(tmp_path / "b.edf", 1)
    review = write_review(tmp_path / "a-reviewed.csv", night)
    assert "20 of its stages are a model's" in score(night, "--reference", review, code=2).err
    assert "unreviewed stages" in score(night, "--reference", review, "--whole-review").err
    compared = sleepnet.compare(out / "a.csv", review, reviewed_only=True)
    assert compared["epochs"] == 4
    cli("report", night, "--stages", tmp_path, "--out", out)
    assert "2 confirmed, 2 corrected, 20 left as the model" in (out / "a.html").read_text()
    line = summary(out).loc["a"]
    assert (line.sleep_onset_time, line.final_waking_time) == ("23:52:07", "00:00:07")
    assert (line.REM_min, line.N3_min, line.corrected_epochs) == (0.5, 0.5, 2)
    final = sleepnet.read_hypnogram(out / "a.csv", reviewed_only=True).stages
    assert final[4:10] == ["unscored", "N2", "N2", "REM", "N3", "unscored"]
    assert "has a final report" in score(night).err and score.scored == []
    for command, option in (("report", "--stages"), ("score", "--reference")):
        error = cli(command, other, option, review, "--out", tmp_path / "b", code=2).err
        assert "is the review of another recording" in error
    with pytest.raises(sleepnet.SleepnetError, match="two different recordings"):
        sleepnet.compare(review, write_review(tmp_path / "b-reviewed.csv", other))


def test_the_report_of_a_cohort_loads_no_model_and_keeps_each_hypnograms_times(tmp_path, out):
    for seed, name in enumerate("ab"):
        write_night(tmp_path / f"{name}.edf", seed)
    (tmp_path / "a.txt").write_text("time,stage\n23:51:17,W\n23:51:47,N2\n23:52:17,N3\n")
    (tmp_path / "b.txt").write_text("N2\n" * 36)
    (tmp_path / "cohort.csv").write_text(
        "recording,hypnogram,subject,epoch_seconds\na.edf,a.txt,1,\nb.edf,b.txt,2,20\n"
    )
    code = "import sys; from sleepnet.cli.main import main; main(sys.argv[1:]); "
    code += "assert not {'keras', 'onnxruntime'} & set(sys.modules)"
    words = ["report", tmp_path / "cohort.csv", "--out", out, "--jobs", "1"]
    subprocess.run([sys.executable, "-c", code, *words], check=True)
    found = summary(out)
    assert (list(found.time_in_bed_min), list(found.total_sleep_time_min)) == ([1.5, 12], [1, 12])
    written = edfio.read_edf(out / "a-hypnogram.edf")
    assert written.startdatetime == START
    assert [(a.onset, a.text[12:]) for a in written.annotations[1:4]] == [
        (70, "W"),
        (100, "N2"),
        (130, "N3"),
    ]


def test_lights_that_cannot_bound_a_night_are_not_used(tmp_path, caplog):
    for mark, is_warned_of in (("40,0,Lights on", False), ("900,0,Lights off", True)):
        (tmp_path / "a.txt").write_text(f"onset,duration,stage\n0,720,W\n{mark}")
        assert sleepnet.read_hypnogram(tmp_path / "a.txt").statistics()["time_in_bed_min"] == 12
        assert ("leave no epoch" in caplog.text) == is_warned_of


def test_a_final_report_names_what_it_leaves_out_and_stages_without_signal(cli, tmp_path, out):
    signal = slow_noise(720)
    signal[30_000:48_000] = 0
    night = write_raw_edf(tmp_path / "a.edf", [("C4-M1", signal)])
    (tmp_path / "a.txt").write_text("onset,duration,stage\n-60,420,N2\n420,390,REM\n")
    error = cli("report", night, "--stages", tmp_path / "a.txt", "--dates", "--out", out).err
    assert "5 scored epochs lie outside" in error and "Of those epochs, 4 have a stage" in error
    table, line = pd.read_csv(out / "a.csv"), summary(out).loc["a"]
    assert list(table.stage) == ["N2"] * 12 + ["unscored"] * 2 + ["REM"] * 10
    assert list(table.onset_s) == list(range(0, 720, 30)) and table.iloc[:, 3:].isna().all(
        axis=None
    )
    assert (line.lights_off_s, line.lights_on_s, line.date, line.epochs) == (
        0,
        720,
        "2020-01-02",
        24,
    )
    page = (out / "a.html").read_text()
    assert "The hypnogram a.txt." in page and "Have a trained scorer" not in page
    svg = base64.b64decode(re.search(r"svg\+xml;base64,([^\"]*)", page)[1]).decode()
    assert re.findall(r"M(\d+) [\d.]+H(\d+)v", svg) == [("12", "14"), ("0", "12"), ("14", "24")]
    (tmp_path / "a.txt").write_text("onset,duration,stage\n-30,750,N2\n")
    assert "outside" not in cli("report", night, "--stages", tmp_path / "a.txt", "--out", out).err


def test_what_a_study_says_of_itself(score, cli, tmp_path, out, model):
    first, second = (write_night(tmp_path / f"study/{n}.edf", seed) for seed, n in enumerate("ab"))
    write_night(tmp_path / "study/later/c.edf")
    said = score(tmp_path / "study", "--review")
    assert "c.edf, are left out" in said.err and f"Summary: {out}" in said.out
    assert "up to date" not in said.err and "different models" not in said.err
    assert f"b: review it in {out / 'b-review.html'}" in said.out
    assert "2 of 2 nights are up to date" in score(first, second, "--review").err
    said = score(first, "--model", model)
    assert "by 2 different models" in said.err and "Summary" not in said.out
    assert "give a folder of hypnograms" in score(first, second, "--reference", first, code=2).err
    cli("report", second, "--stages", out / "b.csv", "--out", out, code=0)
    assert (out / "b-review.html").exists() and (out / "outdated/b.html").exists()
    assert "24 are a model" in (out / "b.html").read_text()
    cli("report", first, "--stages", tmp_path / "absent.txt", "--out", out, code=2)
    assert list(summary(out).status) == ["scored", "scored"]
    shutil.rmtree(out), out.mkdir()
    (out / "summary.csv").write_text("The lab's own.")
    assert "No summary is written" in score(first, "--model", model).err
    assert "is not sleepnet's" in score(first, second, code=2).err
    assert (out / "summary.csv").read_text() == "The lab's own."


def test_names_that_would_clash():
    def names(*paths):
        return list(name_nights([NightFiles(Path(path)) for path in paths], {}))

    assert names("/x/summary.edf", "/x/a.edf") == ["summary-2", "a"]
    assert names("/x/a.edf", "/x/a.bdf") == ["a_edf", "a_bdf"]
    assert names("/x/n/a.edf", "/y/n/A.edf", "/z/m/a.edf") == ["x_n_a", "y_n_A", "m_a"]
    assert names("/x/a.edf", "/y/a-review.edf") == ["x_a", "y_a-review"]


def test_the_lights_of_a_hypnogram_that_starts_late(cli, tmp_path, out):
    night = write_night(tmp_path / "a.edf")
    lines = "23:51:07,W 23:51:37,Lights_off 23:51:37,N1 23:52:07,N2 23:52:37,W 23:52:37,Lights_on"
    (tmp_path / "a.txt").write_text("time,event\n" + lines.replace(" ", "\n").replace("_", " "))
    cli("report", night, "--stages", tmp_path / "a.txt", "--out", out)
    line = summary(out).loc["a"]
    assert (line.lights_off_s, line.lights_on_s, line.lights_on) == (90, 150, "23:52:37")


def test_a_night_without_a_date_keeps_its_clock_time(score, tmp_path, out):
    signal = edfio.EdfSignal(slow_noise(720), 100, label="C4-M1", physical_dimension="uV")
    edfio.Edf([signal], starttime=START.time()).write(tmp_path / "a.edf")
    score(tmp_path / "a.edf", "--dates")
    line = summary(out).loc["a"]
    assert pd.isna(line.date) and line.start == "23:50:07"
