"""A folder's files, its record, its summary and its index, each by itself."""

import json
import logging
import os
import re
from dataclasses import replace

import pandas as pd
import pytest

from sleepnet import SleepnetError
from sleepnet.files import sha256, write_text
from sleepnet.hypnograms.formats.edf_annotations import WRITER
from sleepnet.study.folder import StudyFolder
from sleepnet.study.older_records import opened_record
from sleepnet.study.record import RECORD_FILE, NightRecord, StudyRecord
from sleepnet.study.summary import Summary
from tests.study.entries import REPORT, enter, listed, table


@pytest.fixture
def folder(record):
    return StudyFolder(record.folder)


@pytest.fixture
def entry(record, tmp_path):
    return enter(record, "one", listed(tmp_path / "one.edf"))


def names_in(path):
    return sorted(own.name for own in path.glob("[!.]*"))


def lines_of(record):
    return list(map(json.loads, (record.folder / RECORD_FILE).read_text().splitlines()))


def test_only_a_folder_that_the_lock_made_goes_with_it(folder, tmp_path):
    for own in (folder, StudyFolder(tmp_path / "new")):
        with own.locked():
            assert own.path.is_dir()
    assert os.listdir(folder.path) == [] and not (tmp_path / "new").exists()


def test_a_file_that_was_only_touched_is_intact(folder, entry):
    os.utime(folder.file("one", ".csv"), (1, 1))
    assert folder.is_whole("one", entry)


def test_an_edf_alone_is_not_ours_and_one_byte_is_a_labs_file(folder):
    folder.file("a", "-hypnogram.edf").write_text(WRITER)
    assert folder.marked("a") == []
    folder.file("b", ".csv").write_text(table())
    assert folder.marked("b") == [".csv"] and not folder.is_output(folder.file("b", ".csv"))
    folder.file("b", ".html").write_text(REPORT)
    assert folder.is_output(folder.file("b", ".csv"))
    folder.file("c", ".csv").write_text("")
    folder.require_ours("c", [".csv"], [])
    folder.file("c", ".csv").write_text("x")
    with pytest.raises(SleepnetError, match="is not sleepnet's"):
        folder.require_ours("c", [".csv"], [])


def test_a_persons_stages_in_our_table_as_a_spreadsheet_saves_it(folder):
    file = folder.file("a", ".csv")
    file.write_text(table("N3").replace(",", ";"))
    assert folder.holds_a_persons_stages("a")
    file.write_text("epoch,onset_s,stage,confidence\n0,0,W,\n1,30,N2,\n")
    assert not folder.holds_a_persons_stages("a")
    folder.file("a", ".html").write_text(REPORT)
    assert folder.holds_a_persons_stages("a")


def test_what_is_replaced_or_dropped_moves_away_and_all_else_stays(folder, record, entry, caplog):
    def install(name, ending, text, kept):
        files = folder.stage("s", {ending: lambda file: write_text(file, text)})
        folder.install(name, NightRecord(files=kept | files, staged="s"), record)

    caplog.set_level(logging.INFO, "sleepnet")
    install("new", ".csv", "first", {})
    assert not caplog.text
    folder.file("one", "-hypnogram.edf").write_text("The lab's own.")
    install("one", ".csv", "second", {".html": entry.files[".html"]})
    assert names_in(folder.path / "outdated") == ["one.csv"] and "earlier files" in caplog.text
    folder.install("one", None, record)
    assert names_in(folder.path / "outdated") == ["2-one.csv", "one.csv", "one.html"]
    assert names_in(folder.path) == ["new.csv", "one-hypnogram.edf", "outdated", "summary.csv"]


def test_only_a_night_that_is_still_staged_is_finished(folder, record, entry):
    record.nights["one"] = replace(entry, staged="done", files={})
    (folder.path / ".sleepnet-new/unrecorded").mkdir(parents=True)
    folder.finish(record)
    assert folder.marked("one") == [".csv", ".html"]
    assert not (folder.path / ".sleepnet-new").exists()


def test_a_change_is_one_more_line_until_the_record_is_closed(record):
    for start in "abb":
        record.put("one", NightRecord(start=start))
        record.note_summary("sum")
    assert len(lines_of(record)) == 5 and record.exists
    record.close()
    assert lines_of(record)[:2] == [{"format_version": 2}, {"summary": "sum"}]
    assert [line["record"]["start"] for line in lines_of(record)[2:]] == ["b"]
    record.put("one", None)
    record.close()
    assert len(lines_of(record)) == 2
    record.put_many({"a": NightRecord()})
    record.put_many({"a": NightRecord(), "b": NightRecord()})
    again = StudyRecord(record.folder)
    assert (list(again.nights), again.summary, again.is_damaged) == (["a", "b"], "sum", False)


@pytest.mark.parametrize(
    "line",
    [
        {"night": "x", "record": {"places": "a"}},
        {"night": "../x", "record": {}},
        {"night": "x", "record": {"staged": "../y"}},
    ],
)
@pytest.mark.parametrize("is_last", [False, True])
def test_a_bad_line_is_dropped_and_is_damage_unless_it_is_the_last(record, line, is_last):
    lines = [line, {"night": "good", "record": {"saved_at": 5}}][:: -1 if is_last else 1]
    (record.folder / RECORD_FILE).write_text("\n".join(map(json.dumps, lines)))
    found = StudyRecord(record.folder)
    assert (list(found.nights), found.is_damaged) == (["good"], not is_last)
    found.put("new", NightRecord())
    assert list(StudyRecord(record.folder).nights) == ["good", "new"]


def test_a_place_is_relative_unless_its_way_leads_through_the_root(record, tmp_path):
    near = f"/{tmp_path.parts[1]}/no such folder/a.edf"
    assert record.place_of(near).startswith("../")
    far = record.place_of("/no such folder/a.edf")
    assert "such" not in far and str(record.path_of(far)) == "/no such folder/a.edf"


def test_a_summary_stands_in_only_for_a_lost_or_damaged_record(record, entry):
    (record.folder / "summary.csv").write_text("night,status\nold,scored\nbare,scored\n")
    for name in ("old.csv", "bare.csv"):
        (record.folder / name).write_text(table())
    (record.folder / "old-review.html").write_text("<title>Review of ")
    assert list(opened_record(record.folder).nights) == ["one"]
    hidden = record.folder / RECORD_FILE
    hidden.write_text("damaged\n" + hidden.read_text())
    found = {name: own.settings for name, own in opened_record(record.folder).nights.items()}
    assert found == {"old": {"review": True}, "bare": {}, "one": {}}


def version_1(record, name, **changes):
    content = {
        "format_version": 1,
        "source": {"path": str(record.folder.parent / "a.edf"), "sha256": "sum"},
        "line": {"status": "scored", "model": "own", "warnings": ""},
        "inputs": [{"path": str(record.folder.parent / name), "sha256": "x"}],
        "origin": {"model_id": "own", "options": [], "lights": [None, None]},
        "files": {".csv": "sum"},
        "is_final": False,
    }
    (record.folder / ".a.sleepnet.json").write_text(json.dumps(content | changes))
    return opened_record(record.folder).nights["a"]


def test_the_settings_of_a_record_of_version_1(record):
    options = ["--eeg", "C4", "--eeg", "F4", "--offset=-30", "--whole-review"]
    lights = ["Clock(seconds=82800.0, dates=()) from the table of nights", "1 day, 0:01:00 from"]
    found = version_1(
        record, "s.txt", origin={"model_id": "x", "options": options, "lights": lights}
    )
    assert found.settings == {
        "eeg": ["C4", "F4"],
        "offset": -30,
        "whole_review": True,
        "lights_off": "23:00:00",
        "lights_on": "86460.0s",
        "hypnogram": "../s.txt",
    }
    assert found.from_table == ["lights_off"]
    assert version_1(record, "a_events.tsv").settings == {}
    assert version_1(record, "s.txt", is_final=True).settings == {}


def test_a_failure_a_summary_and_a_later_format_among_records_of_version_1(record):
    line = {"status": "failed", "error": "/home/Jane/a.edf: bad"}
    assert version_1(record, "s", line=line, files={}).line == line | {"error": "a.edf: bad"}
    assert version_1(record, "s", origin={}).line == {"status": "outdated"}
    (record.folder / ".summary.sleepnet.json").write_text('{"format_version": 1, "sha256": "s"}')
    assert opened_record(record.folder).summary == "s"
    with pytest.raises(SleepnetError, match="format"):
        version_1(record, "s", format_version=2)


def scored(doubtful, *minutes, **more):
    periods = [{"total_sleep_time_min": own} for own in minutes]
    line = {"status": "scored", "periods": periods, "doubtful_pct": doubtful, "review": "part"}
    return NightRecord(line=line, **more)


def test_the_summarys_columns_and_the_indexs_rows(record, caplog):
    about = {
        "source": "b.edf",
        "columns": {"Visit": "V1", "Status": "own", "total_sleep_time_min": "7"},
    }
    nights = {
        "a": scored(None, 10, files={".html": []}),
        "b": scored(20.0, 30, None, 12, about=about, files={".html": [], "-review.html": []}),
        "c": scored(0.5, 5),
        "d": NightRecord(line={"status": "failed", "error": "bad"}, files={".html": []}),
    }
    (record.folder / "index.html").write_text("")
    Summary(record, 4, dates=False).write(nights)
    found = pd.read_csv(record.folder / "summary.csv")
    own = ["Visit", "table_Status", "table_total_sleep_time_min"]
    assert list(found)[:9] == [
        "night",
        "status",
        "source",
        *own,
        "period",
        "review",
        "doubtful_pct",
    ]
    assert found.period.fillna(0).tolist() == [1, 1, 2, 3, 1, 0] and not caplog.text
    page = (record.folder / "index.html").read_text()
    cells = [re.findall(r"(?s)<td.*?>(.*?)</td>", row) for row in page.split("<tr>")[2:]]
    assert [[re.sub(r"<.*?>", "", cell) for cell in row] for row in cells] == [
        ["d", "", "", "", "", "failed", "", "", "", "bad"],
        ["b", "review", "V1", "own", "7", "scored", "20.0 %", "part", "42.0 min", ""],
        ["c", "", "", "", "", "scored", "0.5 %", "part", "5.0 min", ""],
        ["a", "", "", "", "", "scored", "", "part", "10.0 min", ""],
    ]
    assert re.findall(r'href="\./(.*?)"', page) == ["b.html", "b-review.html", "a.html"]


def test_a_labs_index_stays(record, caplog):
    (index := record.folder / "index.html").write_text("The lab's own.")
    Summary(record, 1, dates=False).write({"a": scored(0, 1)})
    assert index.read_text() == "The lab's own." and "No index is written" in caplog.text


@pytest.mark.parametrize(("current", "is_kept"), [("ab", False), ("a", True)])
def test_a_summary_is_kept_if_a_scored_line_will_go(record, current, is_kept, caplog):
    (file := record.folder / "summary.csv").write_text("night,status\na,scored\nb,scored\nc,failed")
    record.summary = sha256(file)
    Summary(record, 3, dates=False).keep_if_it_has_more_than(set(current))
    assert (record.folder / "outdated/summary.csv").exists() == is_kept and not caplog.text
