"""Which entry of a folder's record each night of a command is, and whether it still holds."""

from dataclasses import replace

import pytest

from sleepnet import SleepnetError
from sleepnet.datasets.night_table import NightFiles
from sleepnet.files import sha256
from sleepnet.study.folder import StudyFolder
from sleepnet.study.freshness import (
    as_it_stands,
    asks_the_same,
    follows_todays_rules,
    is_unchanged,
)
from sleepnet.study.jobs import RESULTS_VERSION, Job, StudyOptions, input_checksum
from sleepnet.study.matching import KnownNights, Matching, identified
from sleepnet.study.older_records import STALE_REPORT, UNCHECKED
from sleepnet.study.record import NightRecord
from sleepnet.study.settings import NightSettings
from tests.making import noise, write_raw_edf
from tests.study.entries import as_listed, enter, listed


def test_of_several_entries_the_final_one_is_kept_then_the_one_in_place(record, one):
    elsewhere = {"places": ["../gone.edf"]}
    enter(record, "a", one, **elsewhere)
    enter(record, "one", one, **elsewhere)
    enter(record, "x", one)
    enter(record, "z", one, is_final=True, **elsewhere)
    assert KnownNights(record).names_of(one) == ["z", "x", "one", "a"]
    found = Matching([one], record)
    assert (list(found.nights), found.doubles) == (["z"], ["x", "one", "a"])


def test_an_older_entry_is_known_by_its_files_checksum(record, one, tmp_path):
    enter(record, "other", listed(tmp_path / "other.edf", 1), known_as=["x"])
    enter(record, "old", one, identity="", known_as=[sha256(one.files.path)])
    assert KnownNights(record).names_of(one) == ["old"]


def test_only_what_the_same_tree_listed_before_is_left_out(record, tmp_path):
    root = tmp_path / "study"
    nights = [listed(root / f"{n}.edf", seed, root=root) for seed, n in enumerate("abcd")]
    for name, night in zip("abcd", nights, strict=True):
        enter(record, name, night, listed_by="../other" if name == "d" else "../study")
    enter(record, "twice", nights[0], listed_by="../study")
    assert Matching(nights[:2], record).left_out == ["c"]
    assert Matching([as_listed(nights[0], root=None)], record).left_out == []


@pytest.mark.parametrize("remains", [False, True])
def test_a_study_that_has_moved_takes_its_entries_along(record, tmp_path, remains):
    old, new = tmp_path / "old", tmp_path / "new"
    for seed, name in enumerate("abc"):
        enter(record, name, listed(old / f"{name}.edf", seed), listed_by="../old")
    old.rename(new)
    if remains:
        old.mkdir()
    moved, exported = (
        listed(new / "a.edf", root=new),
        listed(new / "b.edf", 9, b"22.00.00", root=new),
    )
    found = Matching([moved, exported], record)
    assert (list(found.nights), found.left_out) == (["a", "b"], [] if remains else ["c"])
    assert Matching([as_listed(moved, root=None)], record).left_out == []


def test_a_copy_of_a_study_leaves_out_nothing_of_the_original(record, tmp_path):
    for seed, name in enumerate("ab"):
        enter(record, name, listed(tmp_path / f"{name}.edf", seed), listed_by="../gone.csv")
    copy = listed(tmp_path / "copy/a.edf", root=tmp_path / "copy")
    assert Matching([copy], record).left_out == []


@pytest.mark.parametrize("has_root", [False, True])
def test_a_new_export_takes_a_lost_recordings_name_only_with_its_start(
    record, one, tmp_path, has_root
):
    enter(record, "one", one)
    one.files.path.unlink()
    root = tmp_path / "new" if has_root else None
    assert list(Matching([listed(tmp_path / "new/one.edf", 1, root=root)], record).nights) == [
        "one"
    ]
    with pytest.raises(SleepnetError, match="would take the name one") as raised:
        Matching([listed(tmp_path / "new/one.edf", 1, b"22.00.00", root=root)], record)
    assert str(raised.value).count("would take") == 1


def test_the_name_of_an_entry_without_results_is_free(record, one, tmp_path):
    enter(record, "one", one, files={})
    assert list(Matching([listed(tmp_path / "new/one.edf", 1)], record).nights) == ["one"]


def test_of_two_copies_the_scored_one_counts_and_a_table_may_list_only_one(record, one, tmp_path):
    enter(record, "one", one)
    copy = listed(tmp_path / "a-copy.edf")
    in_table = [as_listed(own, table=tmp_path / "t.csv") for own in (copy, one)]
    assert Matching([copy, in_table[1]], record).nights["one"].files.path == one.files.path
    with pytest.raises(SleepnetError, match=r"is the same recording as .*Remove one"):
        Matching(in_table, record)


def test_files_that_a_table_joins_or_parts(record, one, tmp_path):
    other, table = listed(tmp_path / "two.edf", 1, b"23.10.00"), tmp_path / "t.csv"
    (both,) = identified([NightFiles(one.files.path, more=(other.files,), given_name="both")])
    enter(record, "one", one)
    assert Matching([both], record).doubles == ["one"]
    record.nights.clear()
    enter(record, "both", both)
    assert Matching([as_listed(other, table=table)], record).doubles == ["both"]
    with pytest.raises(SleepnetError, match="is a part of the night both"):
        Matching([other], record)


def test_a_night_is_unchanged_only_if_it_was_scored_and_can_be_read(record, one):
    entry = enter(record, "one", one)
    assert is_unchanged(one, entry)
    assert not is_unchanged(replace(one, error="unreadable"), entry)
    assert not is_unchanged(one, replace(entry, line={"status": "failed"}))


def test_a_job_asks_the_same_whatever_the_version(record, one):
    job, folder = Job("one", one.files, StudyOptions(), NightSettings()), StudyFolder(record.folder)
    entry = enter(record, "one", one, origin=job.origin | {"version": "0.1"})
    assert asks_the_same(job, entry, folder)
    assert not asks_the_same(replace(job, error="bad"), entry, folder)
    assert not asks_the_same(replace(job, options=StudyOptions(adapt=False)), entry, folder)
    versions = (RESULTS_VERSION, UNCHECKED, STALE_REPORT, "0.1")
    found = [follows_todays_rules(job, NightRecord(origin={"version": own})) for own in versions]
    assert found == [True, True, False, False]
    one.files.path.unlink()
    assert not follows_todays_rules(job, NightRecord(origin={"version": UNCHECKED}))


def test_how_an_entry_stands_as_its_files_go(record, one):
    def status(night=None, **changes):
        record.nights["one"] = replace(entry, **changes)
        found = as_it_stands("one", record, night)
        return found and found.line["status"]

    entry, failed = enter(record, "one", one), {"files": {}, "line": {"status": "failed"}}
    assert (status(), status(**failed)) == ("scored", "failed")
    assert status(places=[*entry.places, "../gone.edf"]) == "missing"
    assert status(is_left_out=True, **failed) is None
    assert status(one, is_left_out=True, **failed) == "failed"
    (record.folder / "one.html").unlink()
    assert status() == "outdated"
    (record.folder / "one.csv").unlink()
    assert (status(), status(one)) == (None, "outdated")


def test_a_large_input_may_lose_its_patient_unless_the_record_is_older(record, one, tmp_path):
    def write(patient):
        return write_raw_edf(tmp_path / "s.edf", [("C4", noise(5400))], patient=patient)

    file = write(b"Jane")
    whole, of_signal = sha256(file), input_checksum(file)
    entry = enter(record, "one", one, inputs=[["../s.edf", of_signal]])
    older = {"content": "", "known_as": [sha256(one.files.path)], "inputs": [["../s.edf", whole]]}
    record.nights["old"] = replace(enter(record, "old", one), **older)
    assert [as_it_stands(n, record, one).line["status"] for n in ("one", "old")] == ["scored"] * 2
    write(b"X")
    assert as_it_stands("one", record, one) == entry
    assert as_it_stands("old", record, one).line["status"] == "outdated"
    assert input_checksum(one.files.path) == sha256(one.files.path)
