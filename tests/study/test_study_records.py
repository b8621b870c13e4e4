"""What a folder of results remembers. The nights here are a few letters, and so are the results."""

import csv
from dataclasses import replace

import pytest

from sleepnet import SleepnetError
from sleepnet.datasets.cohort import ReadingOptions
from sleepnet.datasets.night_table import NightFiles
from sleepnet.study import batch
from sleepnet.study.folder import FileState, Record, StudyFolder
from sleepnet.study.jobs import StudyOptions
from sleepnet.study.study import Study

HEADING = "epoch,onset_s,stage,confidence\n"


class Lab:
    """`worked` lists the nights that the last command worked on. A night "bad" fails."""

    def __init__(self, root):
        self.root, self.out, self.worked = root, root / "out", []

    def write(self, **texts):
        for name, text in texts.items():
            (self.root / name).write_text(text)

    def results(self, job):
        self.worked.append(job.name)
        if (text := job.night.path.read_text()) == "bad":
            raise SleepnetError("bad night")
        text += "!" * job.options.is_final
        line = {"text": text, "model_id": job.options.model_id, "warnings": f"of {job.name} | too"}
        return line, dict.fromkeys(
            job.options.endings, lambda path: path.write_text(HEADING + text)
        )

    def study(self, names, stages=None, lights=(None, None), cells=None, **task):
        self.worked.clear()
        nights = [NightFiles(self.root / name, cells=cells or {}) for name in names]
        given = stages and self.root / stages
        settings = StudyOptions(ReadingOptions(), lights, given, bool(stages), **task)
        return Study(nights, settings, self.out)

    def run(self, *arguments, **options):
        return [line["status"] for line in self.study(*arguments, **options).run(1)]

    def summary(self, column="status"):
        lines = csv.DictReader((self.out / "summary.csv").read_text("utf-8-sig").splitlines())
        return {line["night"]: line[column] for line in lines}

    def files(self, pattern="**/*"):
        return sorted(str(path.relative_to(self.out)) for path in self.out.glob(pattern))


@pytest.fixture
def lab(tmp_path, monkeypatch):
    found = Lab(tmp_path)
    found.write(a="1", b="2", c="3", h="W")
    monkeypatch.setattr(batch, "open_night", lambda job: None)
    monkeypatch.setattr(batch, "_loaded", batch.cache(lambda model: None))
    monkeypatch.setattr(batch, "scored_files", lambda model, job, *_: found.results(job))
    monkeypatch.setattr(batch, "final_files", lambda job, *_: found.results(job))
    return found


def test_a_file_is_known_by_its_content_and_read_only_if_it_was_touched(lab, monkeypatch):
    state, twin = FileState.of(str(lab.root / "a")), str(lab.root / "twin")
    lab.write(twin="1", long="12")
    assert state.found_at(twin) == FileState.of(twin) and not state.found_at(str(lab.root / "b"))
    monkeypatch.setattr(FileState, "of", None)
    assert state.found_at(state.path) is state and not state.found_at(str(lab.root / "long"))


def test_only_what_has_changed_is_done_again_and_a_failure_waits_for_the_others(lab, caplog):
    lab.write(a="bad")
    assert lab.run("ab") == ["failed", "scored"]
    running = lab.study("abc").run(1)
    assert [next(running)["night"], next(running)["night"]] == ["b", "c"]
    assert lab.summary()["a"] == "waiting" and [line["night"] for line in running] == ["a"]
    assert lab.summary() == {"a": "failed", "b": "scored", "c": "scored"} and not caplog.messages
    lab.run("b")
    assert lab.worked == [] and caplog.messages == ["of b\nwarning: too"] and "a" in lab.summary()
    (lab.root / "a").unlink()
    (lab.root / "c").unlink()
    for options in ({"lights": (60, None)}, {"cells": {"lights off": "60"}}, {"adapt": False}):
        lab.run("b", **options)
        assert lab.worked == ["b"] and lab.summary() == {"b": "scored", "c": "scored"}
    assert lab.files("outdated") == []


def test_a_night_that_changes_or_loses_a_result_is_outdated_and_one_with_none_is_gone(lab):
    lab.write(d="4")
    lab.run("abcd")
    lab.write(a="5")
    for name in ("b.html", *lab.files("c*")):
        (lab.out / name).unlink()
    lab.run("d")
    assert lab.summary() == {"a": "outdated", "b": "outdated", "d": "scored"}


def test_a_first_night_that_fails_alone_leaves_no_trace_and_a_later_failure_keeps_copies(lab):
    lab.write(a="bad")
    assert lab.run("a") == ["failed"] and lab.files() == []
    for text in ("1", "bad", "2", "bad"):
        lab.write(a=text)
        lab.run("a")
    assert lab.files("**/*a.csv") == ["outdated/2-a.csv", "outdated/a.csv"]
    assert (lab.out / "outdated/2-a.csv").read_text() == HEADING + "2"


def test_a_final_report_replaces_the_models_results_and_stays(lab):
    lab.run("a", review=True)
    lab.run("a", "h")
    assert lab.files("**/a*.html") == ["a-review.html", "a.html", "outdated/a.html"]
    lab.run("a")
    assert lab.worked == [] and lab.summary("text") == {"a": "1!"}
    lab.run("a", "h")
    assert lab.worked == []
    lab.write(h="R")
    lab.run("b")
    assert lab.summary() == {"a": "outdated", "b": "scored"}
    lab.write(a="9")
    lab.run("a", "h")
    assert lab.files("**/a*.html") == ["a.html", "outdated/a.html"]


def test_a_report_from_its_own_table_is_current_and_a_failed_one_leaves_the_results(lab):
    lab.run("ab")
    lab.run("a", "out/a.csv")
    assert lab.summary("text") == {"a": "1!", "b": "2"}
    (lab.root / "none").mkdir()
    assert lab.run("b", "none") == ["failed"] and lab.summary()["b"] == "scored"
    with pytest.raises(SleepnetError, match="`stages`: for several nights"):
        lab.study("ab", "h")


def test_a_name_passes_only_to_the_same_recording_in_another_place(lab):
    lab.run("a")
    (lab.root / "x").mkdir()
    lab.write(**{"x/a": "7"})
    with pytest.raises(SleepnetError, match="would take the name a"):
        lab.study(["x/a"])
    lab.write(**{"x/a": "1"})
    lab.run(["x/a"])
    assert lab.worked == [] and lab.summary("source") == {"a": str(lab.root / "x/a")}


def test_two_models_in_one_folder_are_named_once(lab, caplog):
    lab.run("ab", model_id="one")
    assert not caplog.messages
    lab.run("c", model_id="two")
    assert ["by 2 different models" in text for text in caplog.messages] == [True]


def test_a_persons_file_is_told_from_ours_and_from_what_a_killed_command_left(lab):
    folder, record = StudyFolder(lab.out), Record(FileState("x"), {"status": "waiting"})
    folder.note("a", record)
    folder.file("a", ".csv").write_text(HEADING)
    folder.require_ours("a", [".csv"])
    for files, cause in (({}, "is not sleepnet's"), ({".csv": "0"}, "was edited after")):
        folder.note("a", replace(record, line={"status": "scored"}, files=files))
        with pytest.raises(SleepnetError, match=cause):
            folder.require_ours("a", [".csv"])


def test_an_earlier_summary_is_adopted_and_a_foreign_or_edited_one_is_kept(lab, caplog):
    lab.out.mkdir()
    for name in ("old", "lost", "-x"):
        (lab.out / f"{name}.csv").write_text(HEADING)
    summary = lab.out / "summary.csv"
    summary.write_text("night,status\nold,scored\nlost,failed\ngone,scored\n'-x,scored\n")
    lab.run("a")
    assert list(lab.summary()) == ["'-x", "a", "old"] and not caplog.messages
    summary.write_text(edited := summary.read_text() + "A note.")
    lab.run("b")
    assert (lab.out / "outdated/summary.csv").read_text() == edited
    summary.write_text("Mine.")
    assert lab.run("c") == ["scored"] and summary.read_text() == "Mine."
    with pytest.raises(SleepnetError, match="is not sleepnet's"):
        lab.study("ab")
