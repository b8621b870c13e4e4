"""The days of a study's life that could falsify its folder."""

import logging
import os
import shutil
import threading
import time
from pathlib import Path

import edfio
import h5py
import numpy as np
import pandas as pd
import pytest

import sleepnet
from sleepnet.api.model import model_file
from sleepnet.datasets.cohort import cohort
from sleepnet.files import sha256
from sleepnet.study.folder import StudyFolder
from tests.making import write_raw_edf
from tests.study.lab import EPOCHS, contents, killed_after, stages_in


@pytest.fixture
def three(lab):
    nights = [lab.add(f"S0{n}", n) for n in (1, 2, 3)]
    lab.score()
    return nights


def table_of(lab, *rows, heading="recording,hypnogram,subject"):
    for folder in lab.study.glob("S*"):
        (folder / "stages.txt").write_text(
            "W\n" * (EPOCHS - int(folder.name[-1])) + "N2\n" * int(folder.name[-1])
        )
    (table := lab.study / "cohort.csv").write_text("\n".join([heading, *rows]))
    return table


def test_a_night_has_one_name_in_every_command_and_order(lab, three, cli, tmp_path):
    rows = [f"S0{n}/psg.edf,S0{n}/stages.txt,{n}" for n in (1, 2, 3)]
    names = ["S01_psg", "S02_psg", "S03_psg"]
    assert [own.name for own in cohort(table_of(lab, rows[0])).nights] == names[:1]
    cli("prepare", table_of(lab, *rows), "--export", tmp_path / "x.h5")
    with h5py.File(tmp_path / "x.h5") as file:
        said = pd.DataFrame(
            {
                "night": file["night"].asstr()[:],
                "epoch": file["epoch"][:],
                "stage": file["stage"][:],
            }
        )
    assert list(said.night.unique()) == names
    table = table_of(lab, *rows[::-1])
    assert sleepnet.evaluate(dataset=table, predictions=said)["kappa"] == 1
    assert (
        [own.name for own in cohort(table).nights]
        == names
        == list(lab.score(table, out=tmp_path / "new").index)
    )


def test_the_summary_has_the_tables_columns_and_nothing_private(lab, three):
    rows = [f"S0{n}/psg.edf,{n},V{n},=A,2020-01-0{n},own" for n in (1, 2, 3)]
    table = table_of(
        lab, *rows, "S09/psg.edf,9,,,,", heading="recording,subject,Visit,arm,seen,status"
    )
    found = lab.score(table)
    assert list(found.Visit[:3]) == ["V1", "V2", "V3"] and found.table_status.iloc[0] == "own"
    assert (found.source.iloc[0], found.error.iloc[3][:21]) == (
        "S01/psg.edf",
        "psg.edf: no such file",
    )
    confidence = pd.read_csv(lab.scored / "S01_psg.csv").confidence
    assert (found.doubtful_pct.iloc[0], found.review.iloc[0]) == (
        100 * np.mean(confidence < 0.6),
        "none",
    )
    text = (lab.scored / "summary.csv").read_text()
    assert "2020-01" not in text and ",'=A," in text
    for file in filter(Path.is_file, lab.scored.rglob("*")):
        assert os.fsencode(lab.root) not in file.read_bytes()
    dated = lab.score(table, dates=True).iloc[0]
    assert (dated.date, dated.seen, lab.worked) == ("2020-01-02", "2020-01-01", [])


def test_a_study_on_another_branch_of_the_disk_leaves_no_path(lab, three, shared):
    found = lab.score(shared / "ucddb/ucddb018.edf")
    assert str(shared / "ucddb") not in (lab.scored / ".sleepnet-study.jsonl").read_text()
    assert set(found.status) == set(lab.score().status) == {"scored"}


def test_the_index_lists_the_most_doubtful_first(lab, three, page, shared):
    eeg = edfio.read_edf(shared / "ucddb/ucddb018.edf").signals[0].data.reshape(-1, 30 * 128)
    for name, first in (("<i>S #4", 190), ("S05", 400)):
        write_raw_edf(
            lab.study / name / "psg.edf", [("EEG", 125 * eeg[first : first + 60].ravel())], 128
        )
    found = lab.score(review=True).sort_values("doubtful_pct", ascending=False, kind="stable")
    page.goto((lab.scored / "index.html").as_uri())
    assert page.locator("td:first-child").all_inner_texts() == list(found.index)
    assert found.doubtful_pct.nunique() > 1 and page.locator("i").count() == 0
    page.click("tr:has-text('S #4') a:text-is('review')")
    assert page.title() == "Review of <i>S #4_psg"


def test_renamed_moved_copied_and_exported_again(lab, three, caplog):
    three[0].parent.rename(lab.study / "P01")
    shutil.copytree(lab.study / "S03", lab.study / "backup")
    lab.move("archive")
    lab.add("S02", 20)
    found = lab.score()
    assert found.source.to_dict() == {
        "S01_psg": "P01/psg.edf",
        "S02_psg": "S02/psg.edf",
        "S03_psg": "S03/psg.edf",
    }
    assert lab.worked == ["S02_psg"] and set(found.status) == {"scored"}
    assert "backup/psg.edf: is the same recording" in caplog.text


@pytest.mark.parametrize("is_older", [False, True])
def test_a_header_without_the_patient_is_the_same_night(lab, three, is_older):
    own = f"v1-{sha256(three[0])[:16]}" if is_older else None
    lab.review(three[0], lab.reviews / "r.csv", {1: "N3"}, review_id=own)
    lab.add("S01", 1, patient=b"nobody")
    assert set(lab.score().status) == {"scored"} and lab.worked == []
    assert lab.report().N3_min["S01_psg"] == 0.5


def test_a_subject_that_is_taken_out_is_missing(lab, three):
    shutil.move(lab.study / "S02", lab.root / "withdrawn")
    assert list(lab.score().status) == ["scored", "missing", "scored"]
    shutil.move(lab.root / "withdrawn", lab.study / "S02")
    assert set(lab.score().status) == {"scored"} and lab.worked == []
    rows = [f"S0{n}/psg.edf" for n in (1, 2, 3)]
    lab.score(table_of(lab, *rows, heading="recording"))
    lab.score(table_of(lab, *rows[1:], heading="recording"))
    found = lab.score(three[2])
    assert list(found.status) == ["missing", "scored", "scored"]
    assert np.isnan(found.total_sleep_time_min["S01_psg"])


def test_what_was_set_for_a_night_stays(lab, three):
    heading = "recording,hypnogram,subject,lights_off,visit"
    lab.score(table_of(lab, "S01/psg.edf,S01/stages.txt,Ann,60,V1", heading=heading), review=True)
    line = lab.score(three[0]).loc["S01_psg"]
    assert lab.worked == [] and line.source == "S01/psg.edf"
    line = lab.score(three[0], lights_on=210).loc["S01_psg"]
    assert (line.subject, line.visit, line.lights_off_s, line.lights_on_s) == ("Ann", "V1", 60, 210)
    assert line.compared_epochs == EPOCHS and (lab.scored / "S01_psg-review.html").exists()
    line = lab.score(table_of(lab, "S01/psg.edf,,Ann,,V1", heading=heading)).loc["S01_psg"]
    assert (line.lights_off_s, line.lights_on_s, "kappa" in line) == (0, 210, False)
    assert lab.score(three[0], afresh=True).lights_on_s["S01_psg"] == 30 * EPOCHS
    assert not (lab.scored / "S01_psg-review.html").exists()


def test_what_another_model_replaces_moves_to_outdated(lab, three, model):
    before, summary = contents(lab.scored), (lab.scored / "summary.csv").read_bytes()
    lab.score(model=model)
    assert len(lab.worked) == 3 and before == contents(lab.scored / "outdated")
    assert (lab.scored / "outdated/summary.csv").read_bytes() == summary


@pytest.mark.parametrize("out", ["final", "scored"])
def test_a_partly_reviewed_study_gets_all_its_reports_and_keeps_them(lab, three, out):
    lab.score(three[2], lights_off=60)
    models, out = stages_in(lab.scored / "S03_psg.csv"), lab.root / out
    lab.review(three[0], lab.reviews / "a.csv", {1: "N3"})
    lab.review(three[1], lab.reviews / "b.csv", dict.fromkeys(range(EPOCHS), "N2"))
    found = lab.report(out=out)
    assert list(found.review) == ["part", "whole", "none"] and found.lights_off_s["S03_psg"] == 60
    assert list(found.doubtful_pct[:2]) == [87.5, 0] and stages_in(out / "S03_psg.csv") == models
    pages = [(out / f"S0{n}_psg.html").read_text() for n in (1, 2, 3)]
    assert ["stages, unreviewed" in own for own in pages] == [False, False, True]
    assert all("This report is final" in own for own in pages)
    assert lab.report(out=out).equals(found) and lab.worked == []

    table = table_of(lab, *(f"S0{n}/psg.edf,S0{n}/stages.txt,{n}" for n in (1, 2)))
    for again in (
        lambda: lab.report(table, out=out, stages=None),
        lambda: lab.score(table, out=out),
    ):
        again()
        assert lab.worked == [] and stages_in(out / "S01_psg.csv")[1] == "N3"


def test_a_report_without_its_review_is_refused(lab, three, cli):
    lab.review(three[0], lab.reviews / "a.csv", {1: "N3"})
    lab.report()
    for more in ([], ["--stages", lab.scored]):
        error = cli("report", lab.study, *more, "--out", lab.final, "--jobs", 1, code=2).err
        assert "S01_psg: its report is from the review a.csv" in error
    error = cli(
        "report", three[0], "--stages", lab.scored / "S01_psg.csv", "--out", lab.final, code=2
    ).err
    assert "holds stages that a person gave" in error


def test_two_scored_folders_need_a_choice(lab, three, model):
    lab.score(model=model, out=lab.root / "other")
    assert "Choose one with" in lab.report().error.iloc[0]
    lab.report(scored=lab.root / "other")
    assert stages_in(lab.final / "S01_psg.csv") == stages_in(lab.root / "other/S01_psg.csv")


def test_nights_that_the_references_lack_are_scored_and_named(lab, three, caplog):
    (lab.reviews / "S02_psg.txt").write_text("W\n" * EPOCHS)
    found = lab.score(reference=lab.reviews)
    assert list(found.compared_epochs.fillna(0)) == [0, EPOCHS, 0] and set(found.status) == {
        "scored"
    }
    assert "2 of the nights (S01_psg, S03_psg)" in caplog.text


@pytest.mark.parametrize(
    ("older", "newer", "names", "times"),
    [
        ({1: "N3", 2: "N3"}, {1: "REM"}, ("z.csv", "a.csv"), (5, 6)),
        ({1: "N3"}, {1: "REM"}, ("x-reviewed.csv", "x-reviewed (1).csv"), (None, None)),
        ({2: "N3"}, {2: "N3", 1: "REM"}, ("z.csv", "a.csv"), (None, None)),
    ],
)
def test_the_latest_save_counts(lab, three, caplog, older, newer, names, times):
    caplog.set_level(logging.INFO, "sleepnet")
    for corrections, name, saved_at in zip((older, newer), names, times, strict=True):
        lab.review(three[0], lab.reviews / name, corrections, saved_at)
    assert (
        lab.report().stages_from["S01_psg"] == names[1]
        and f"{names[1]} is the latest" in caplog.text
    )
    if "reviewed" in names[0]:
        found = lab.report(three[0], stages=lab.reviews / names[0], out=lab.root / "one")
        assert found.REM_min.iloc[0] == 0.5
    if times[0]:
        (lab.reviews / names[1]).unlink()
        lab.report()
        assert (
            "is an earlier save" in caplog.text and stages_in(lab.final / "S01_psg.csv")[1] == "REM"
        )


def test_saves_in_no_known_order_are_both_named(lab, three):
    for name, stage in (("a.csv", "N3"), ("b.csv", "REM")):
        lab.review(three[0], lab.reviews / name, {1: stage})
    assert "a.csv and b.csv: are saves of one night" in lab.report().error["S01_psg"]


@pytest.mark.parametrize("is_named", [True, False])
def test_a_review_beside_its_recording_wins(lab, three, is_named):
    lab.review(three[0], three[0].with_name("corrected.csv"), {1: "N3"})
    three[0].with_suffix(".txt").write_text("W\n" * EPOCHS)
    assert lab.report(stages=lab.study if is_named else None).N3_min["S01_psg"] == 0.5


def test_our_outputs_are_no_reference(lab):
    (folder := lab.add("S01", 1).parent).joinpath("psg.txt").write_text("W\n" * EPOCHS)
    shutil.move(lab.add("S02", 2), folder / "other.edf")
    first = lab.score(folder, reference=folder, out=folder)
    assert first.compared_epochs.fillna(0).to_dict() == {"other": 0, "psg": EPOCHS}
    assert lab.score(folder, reference=folder, out=folder).equals(first) and lab.worked == []


def test_a_report_from_its_own_table_survives_a_kill_at_any_step(lab):
    night, stages = lab.add("S01", 1), ["N3"] * EPOCHS
    lab.score(night)
    pd.read_csv(lab.scored / "psg.csv").assign(stage=stages).to_csv(
        lab.scored / "psg.csv", index=False
    )
    assert lab.score(night, lights_off=30).status["psg"] == "outdated"
    for steps in range(99):
        out = Path(shutil.copytree(lab.scored, lab.root / f"out-{steps}"))
        with killed_after(steps) as left:
            lab.report(night, stages=out / "psg.csv", out=out)
        assert stages in [stages_in(own) for own in out.glob("**/psg.csv")]
        found = lab.report(night, stages=out / "psg.csv", out=out)
        assert (found.status["psg"], found.N3_min["psg"]) == ("scored", EPOCHS / 2)
        if left[0] >= 0:
            break
    assert 10 < steps < 98


def test_a_second_command_waits(lab, three, caplog):
    caplog.set_level(logging.INFO, "sleepnet")
    lab.add("S04", 4)
    with StudyFolder(lab.scored).locked():
        (second := threading.Thread(target=lab.score)).start()
        while second.is_alive() and "This one waits" not in caplog.text:
            time.sleep(0.01)
        second.join(1)  # long enough to score the night, had it not waited
        assert second.is_alive() and not (lab.scored / "S04_psg.csv").exists()
    second.join()
    assert len(pd.read_csv(lab.scored / "summary.csv")) == 4


@pytest.mark.parametrize(
    "record", [None, b"", b"[1]\n{\n{}", b'{"night": "../x", "record": {}}\n\n']
)
def test_a_lost_record_overwrites_nothing(lab, three, record):
    table = lab.scored / "S01_psg.csv"
    pd.read_csv(table).assign(stage="N3").to_csv(table, index=False)
    before, hidden = contents(lab.scored), lab.scored / ".sleepnet-study.jsonl"
    hidden.unlink() if record is None else hidden.write_bytes(record)
    three[1].parent.rename(lab.study / "P02")
    found = lab.score()
    assert found.status.to_dict() == {
        "S01_psg": "outdated",
        "S02_psg": "scored",
        "S03_psg": "scored",
    }
    assert before <= contents(lab.scored) and set(stages_in(table)) == {"N3"}


@pytest.mark.parametrize("ending", [".html", ".csv", "-hypnogram.edf"])
@pytest.mark.parametrize("share", [0, 0.5])
def test_a_damaged_file_is_made_again(lab, three, ending, share):
    whole = (file := lab.scored / f"S02_psg{ending}").read_bytes()
    file.write_bytes(whole[: int(share * len(whole))])
    assert lab.score(three[0]).status["S02_psg"] == "outdated"
    assert set(lab.score().status) == {"scored"} and file.read_bytes() == whole


def test_a_summary_from_a_spreadsheet_moves_to_outdated(lab, three):
    summary = lab.scored / "summary.csv"
    pd.read_csv(summary).iloc[:, ::-1].to_csv(summary, sep=";", encoding="utf-16")
    edited = summary.read_bytes()
    assert len(lab.score()) == 3 and (lab.scored / "outdated/summary.csv").read_bytes() == edited


def test_a_loop_of_links_fails_alone(lab, three):
    (lab.study / "S04").mkdir()
    (lab.study / "S04/psg.edf").symlink_to("psg.edf")
    assert list(lab.score().status) == ["scored"] * 3 + ["failed"]
    assert lab.score([three[0], lab.study / "S04/psg.edf"]).status["S04_psg"] == "failed"


def test_no_command_overwrites_a_labs_file(lab, three, cli, model, tmp_path):
    table = table_of(lab, *(f"S0{n}/psg.edf,S0{n}/stages.txt,{n}" for n in (1, 2, 3)))
    result = ("evaluate", table, "--model", model, "--out")
    cli(*result, tmp_path / "result")
    for name, words in {
        "own.csv": ("table", tmp_path / "result", "--out"),
        "own.md": ("table", tmp_path / "result", "--out"),
        "own.tex": ("table", tmp_path / "result", "--out"),
        "own.h5": ("prepare", table, "--export"),
        "own.keras": ("train", table, "--out"),
        "own.onnx": ("export", model, "--out"),
        "a/metrics.json": result,
        "b/confusion.png": result,
        "c/learning-curves.csv": ("crossval", table, "--folds", 2, "--out"),
    }.items():
        (file := tmp_path / name).parent.mkdir(exist_ok=True)
        file.write_text("The lab's own.")
        target = file.parent if "/" in name else file
        assert "is not sleepnet's" in cli(*words, target, code=2).err
        assert file.read_text() == "The lab's own."
        file.unlink()
        for _ in range(2 if words[0] in ("table", "prepare", "evaluate") else 0):
            cli(*words, target)
    assert model_file("out", model) == model
    (lab.scored / "index.html").write_text("The lab's own.")
    lab.score()
    assert (lab.scored / "index.html").read_text() == "The lab's own."


def test_two_folders_that_change_places_do_not_keep_each_others_names(lab, three):
    for old, new in (("S01", "aside"), ("S02", "S01"), ("aside", "S02")):
        (lab.study / old).rename(lab.study / new)
    with pytest.raises(
        sleepnet.SleepnetError, match=r"S01/psg\.edf: would take the name S01_psg.*S02/psg"
    ):
        lab.score()
