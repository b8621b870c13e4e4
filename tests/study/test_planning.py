"""The stages and the settings that each night's job gets."""

import os
from dataclasses import replace

import pandas as pd
import pytest

from sleepnet import SleepnetError
from sleepnet.datasets.night_table import NightFiles
from sleepnet.study.finding_stages import StageFinder
from sleepnet.study.jobs import StudyOptions
from sleepnet.study.planning import Planner
from sleepnet.study.saved_reviews import SavedReviews, latest
from sleepnet.study.settings import NightSettings
from tests.study.entries import as_listed, enter, listed, record_in, table
from tests.study.lab import EPOCHS, Lab

SET_BEFORE = {"stage_codes": "rk", "lights_off": "60.0s"}


@pytest.fixture
def save(tmp_path, one):
    lab = Lab(tmp_path)
    return lambda name, corrections, *more: lab.review(
        one.files.path, lab.reviews / name, corrections, *more
    )


def stages(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("W\n" * EPOCHS)
    return path


def job_of(record, night, **options):
    planner = Planner(StudyOptions(**options), record, [night])
    return planner.job("one", night, planner.placed("one", night))


def finder_of(record, *nights, **options):
    return StageFinder(StudyOptions(**options), record, [own.files for own in nights])


def test_a_file_by_its_path_is_shown_from_the_folder_that_all_share(record, tmp_path):
    nights = [listed(tmp_path / f"study/{n}/psg.edf", seed) for seed, n in enumerate("ab")]
    nights.append(listed(tmp_path / "tree/c/psg.edf", 2, folders=("c",), root=tmp_path / "tree"))
    planner = Planner(StudyOptions(), record, nights)
    sources = [planner.placed("new", own).about["source"] for own in nights]
    assert sources == ["a/psg.edf", "b/psg.edf", "c/psg.edf"]


@pytest.mark.parametrize(
    ("listed_by", "root", "others", "expected"),
    [
        ("..", None, 1, ("before", "..", "V1")),
        ("..", "study", 1, ("before", "..", "V1")),
        ("../elsewhere", "study", 1, ("one.edf", "../study", "V1")),
        ("..", "t.csv", 1, ("one.edf", "../t.csv", None)),
        ("", None, 0, ("before", "", "V1")),
        ("", None, 1, ("one.edf", "", "V1")),
    ],
)
def test_a_part_of_a_study_says_nothing_new(
    record, one, tmp_path, listed_by, root, others, expected
):
    enter(record, "one", one, listed_by=listed_by, about={"source": "before", "subject": "V1"})
    root = root and tmp_path / root
    night = as_listed(one, root=root, table=root if root and root.suffix else None)
    found = Planner(StudyOptions(), record, [night] * (1 + others)).placed("one", night)
    assert (found.about["source"], found.listed_by, found.about.get("subject")) == expected


@pytest.mark.parametrize(
    ("changes", "error", "kept"),
    [
        ({}, "", 1),
        ({"identity": ""}, "", 1),
        ({"identity": "x"}, "", 0),
        ({"identity": "x"}, "?", 1),
    ],
)
def test_old_checksums_go_with_the_old_recording(record, one, changes, error, kept):
    enter(record, "one", one, known_as=["old"], **changes)
    assert job_of(record, replace(one, error=error)).night.known_as == ("old",) * kept


def test_what_was_set_stays_for_the_same_night_and_command(record, one):
    enter(record, "one", one, settings=SET_BEFORE)
    assert job_of(record, one).settings.values == SET_BEFORE
    assert job_of(record, one, afresh=True).settings.values == {}
    enter(record, "one", one, settings=SET_BEFORE, is_final=True)
    assert job_of(record, one).settings.values == {"lights_off": "60.0s"}
    enter(record, "one", one, settings=SET_BEFORE, start="another")
    assert job_of(record, one).settings.values == {}


def test_a_name_that_is_not_utf_8_fails_its_job(record, one):
    night = as_listed(one, path=one.files.path.with_name(os.fsdecode(b"caf\xe9.edf")))
    assert "its name is not UTF-8" in job_of(record, night).error


@pytest.mark.parametrize(
    ("given", "old_exists", "found", "keeps_codes"),
    [
        (None, True, "old.txt", True),
        (None, False, None, False),
        ("old.txt", True, "old.txt", True),
        ("new.txt", True, "new.txt", False),
        ("new.txt", False, "new.txt", True),  # the file has moved
    ],
)
def test_a_references_options_stay_with_it(
    record, one, tmp_path, given, old_exists, found, keeps_codes
):
    enter(record, "one", one, settings=SET_BEFORE | {"hypnogram": "../old.txt"})
    stages(tmp_path / ("old.txt" if old_exists else "new.txt"))
    job = job_of(record, one, hypnograms=given and stages(tmp_path / given))
    assert (job.hypnogram and job.hypnogram.name) == found and not job.settings.from_table
    assert ("stage_codes" in job.settings.values) == keeps_codes


def test_a_tables_reference_stays_the_tables_unless_an_option_replaces_it(record, one, tmp_path):
    file = stages(tmp_path / "s.txt")
    night = as_listed(one, hypnogram=file)
    assert job_of(record, night).settings.from_table == {"hypnogram"}
    assert not job_of(record, night, hypnograms=stages(tmp_path / "o.txt")).settings.from_table
    enter(record, "one", one, settings={"hypnogram": "../s.txt"}, from_table=["hypnogram"])
    assert job_of(record, one).settings.from_table == {"hypnogram"}


def test_a_night_lacks_a_reference_only_if_a_folder_was_to_give_one(record, one, tmp_path):
    (empty := tmp_path / "empty").mkdir()
    with_events = as_listed(one, events=stages(tmp_path / "events.tsv"))
    for night, folder, lacking in (
        (one, empty, ["one"]),
        (one, None, []),
        (with_events, empty, []),
    ):
        planner = Planner(StudyOptions(hypnograms=folder), record, [night])
        planner.job("one", night, planner.placed("one", night))
        assert planner.unmatched == lacking


@pytest.mark.parametrize(
    ("before", "keeps_codes"), [("s.txt", True), ("other.txt", False), ("gone.txt", True)]
)
def test_a_reports_options_stay_with_its_stages(record, one, tmp_path, before, keeps_codes):
    stages(tmp_path / "other.txt")
    enter(record, "one", one, settings=SET_BEFORE, is_final=True, inputs=[[f"../{before}", "sum"]])
    job = job_of(record, one, is_final=True, hypnograms=stages(tmp_path / "s.txt"))
    assert ("stage_codes" in job.settings.values) == keeps_codes


@pytest.mark.parametrize("count", ["confirmed_epochs", "corrected_epochs"])
def test_a_report_from_a_review_needs_a_review_that_is_no_older(record, one, save, count):
    line = {"status": "scored", count: 1, "stages_from": "r.csv"}
    enter(record, "one", one, is_final=True, line=line, saved_at=1)
    assert "finds no review" in job_of(record, one, is_final=True).error
    file = save("r.csv", {1: "N3"}, 1)
    assert job_of(record, as_listed(one, hypnogram=file), is_final=True).hypnogram == file
    assert job_of(record, one, is_final=True, hypnograms=file.parent).error == ""
    save("r.csv", {1: "N3"})
    assert "is an earlier save" in job_of(record, one, is_final=True, hypnograms=file.parent).error
    assert job_of(record, one, is_final=True, hypnograms=file).error == ""
    file.unlink()
    own = stages(file.with_name("one.txt"))
    assert job_of(record, one, is_final=True, hypnograms=file.parent).hypnogram == own


def test_a_models_stages_bring_the_settings_that_they_were_scored_with(record, one, tmp_path):
    enter(record_in(tmp_path / "scored"), "one", one, settings=SET_BEFORE)
    job = job_of(record, one, is_final=True)
    assert (job.hypnogram.parent.name, job.settings.values) == ("scored", {"lights_off": "60.0s"})


def test_which_folders_stages_an_unreviewed_night_gets(record, one, tmp_path):
    def folder(**options):
        return finder_of(record, one, **options).models_stages(one).table.parent.name

    enter(record_in(tmp_path / "c"), "one", one, table("N3"), is_final=True)
    enter(record, "one", one, is_final=True, line={"status": "scored", "review": "part"})
    with pytest.raises(SleepnetError, match="has no stages to report"):
        folder()
    enter(record, "one", one, is_final=True, line={"status": "scored", "review": "none"})
    assert folder() == "out"
    for name in "ab":
        enter(record_in(tmp_path / name), "one", one)
    assert (folder(), folder(hypnograms=tmp_path / "b")) == ("a", "b")
    enter(record_in(tmp_path / "b"), "one", one, table("N2", "N2"))
    with pytest.raises(SleepnetError, match="hold different stages"):
        folder()
    assert folder(scored=tmp_path / "b") == "b"
    enter(record, "one", one)
    assert folder() == "out"


@pytest.mark.parametrize(
    ("text", "is_final", "is_usable"),
    [(table("N3"), False, True), (table("N3"), True, False), (table("N2", "N2"), False, False)],
)
def test_a_changed_table_serves_only_as_a_persons_work(record, one, text, is_final, is_usable):
    enter(record, "one", one, is_final=is_final)
    (record.folder / "one.csv").write_text(text)
    (found,) = finder_of(record, one).scored(one)
    assert found.is_usable == is_usable


def test_the_hypnogram_that_is_named_like_the_night(record, one, save, tmp_path):
    def given(*nights, **options):
        finder = finder_of(record, *nights, hypnograms=tmp_path / "reviews", **options)
        found = finder.given("S1", nights[0].files)
        return found and found.name

    review, own = save("r.csv", {1: "N3"}), stages(tmp_path / "reviews/one.txt")
    assert (given(one), given(one, is_final=True)) == ("one.txt", "r.csv")
    stages(own.with_name("S1.txt"))
    with pytest.raises(SleepnetError, match="holds 2 hypnograms named like"):
        given(one)
    own.with_name("S1.txt").write_text("")
    nested = as_listed(one, folders=("x",))
    assert given(nested) == "r.csv"
    review.unlink()
    in_table = as_listed(nested, table=tmp_path / "t.csv")
    assert (given(nested), given(in_table), given(in_table, one)) == (None, "one.txt", None)


@pytest.mark.parametrize(
    ("stage", "is_final", "is_given"),
    [("N3", False, True), ("N3", True, False), ("W", False, False)],
)
def test_another_folders_table_is_a_reference_only_with_a_persons_stages(
    record, one, tmp_path, stage, is_final, is_given
):
    enter(record_in(other := tmp_path / "other"), "one", one, table(stage))
    found = finder_of(record, one, hypnograms=other, is_final=is_final).given("one", one.files)
    assert found == (other / "one.csv" if is_given else None)


def test_a_named_save_yields_only_to_a_later_one_of_its_name(record, one, save):
    first, second = save("a-reviewed.csv", {1: "N3"}, 1), save("a-reviewed-2.csv", {1: "N2"}, 2)
    save("b.csv", {1: "REM"}, 3)
    finder = finder_of(record, one)
    assert finder.with_later_saves(first, one.files) == second
    plain = stages(first.with_suffix(".txt"))
    assert finder.with_later_saves(plain, one.files) == plain


def test_saves_are_found_by_their_id_in_any_format_but_not_hidden(one, save, tmp_path):
    file = save("r.csv", {1: "N3"})
    save(".r.csv", {1: "N3"})
    pd.read_csv(file).to_excel(file.with_suffix(".xlsx"), index=False)
    file.with_suffix(".bak").write_bytes(file.read_bytes())
    assert [own.name for own in SavedReviews().of(one.files, file.parent)] == ["r.csv", "r.xlsx"]
    assert SavedReviews().of(one.files, tmp_path) == []


@pytest.mark.parametrize(
    ("first", "second", "names", "seconds_later", "expected"),
    [
        ({1: "N3"}, {1: "N3"}, ("a-reviewed", "a-reviewed-1"), -9, 1),
        ({1: "N3"}, {1: "N2"}, ("a-reviewed (2)", "a-reviewed-10"), -1.5, 1),
        ({1: "N3"}, {1: "N2"}, ("a-reviewed", "a-reviewed-1"), -2, None),
        ({1: "N3"}, {1: "N2"}, ("a-reviewed", "b-reviewed-1"), 9, None),
        ({1: "N3", 2: "N3"}, {1: "N3"}, ("a-reviewed (1)", "a-reviewed (2)"), 2.5, 1),
        ({1: "N3", 2: "N3"}, {1: "N3"}, ("a-reviewed", "a-reviewed (1)"), 2, None),
        ({1: "N3", 2: "N3"}, {1: "N3"}, ("a-reviewed", "b-reviewed (1)"), 9, 0),
        ({1: "W"}, {2: "W"}, ("a", "b"), 9, None),
    ],
)
def test_the_latest_of_saves_without_a_time(save, first, second, names, seconds_later, expected):
    files = [save(f"{names[0]}.csv", first), save(f"{names[1]}.csv", second)]
    for file, time in zip(files, (1000, 1000 + seconds_later), strict=True):
        os.utime(file, (time, time))
    if expected is None:
        with pytest.raises(SleepnetError, match="nothing shows which is the latest"):
            latest(files)
    else:
        assert latest(files) == latest(files[::-1]) == files[expected]


def test_saves_that_differ_only_in_the_models_stages_have_no_order(save):
    first, second = save("a.csv", {1: "N3"}), save("b.csv", {1: "N3"})
    saved = pd.read_csv(second)
    saved.loc[5, ["stage", "model_stage"]] = "N1"
    saved.to_csv(second, index=False)
    with pytest.raises(SleepnetError, match="nothing shows which is the latest"):
        latest([first, second])


def test_a_cell_wins_over_an_option_and_each_light_keeps_its_origin(tmp_path):
    def in_table(**cells):
        return NightSettings.in_table(NightFiles(tmp_path, cells=cells))

    option = NightSettings({"whole_review": True, "lights_on": "600.0s"})
    assert not option.under(in_table(**{"whole review": "no"})).reading.hypnogram.whole_review
    found = option.under(in_table(**{"reviewed only": "yes", "lights off": "60"}))
    assert found.under(NightSettings()).origin == {
        "options": ["--reviewed-only"],
        "lights": ["60.0s from the table of nights", "600.0s from the option --lights-on"],
    }
    assert in_table().values == {} and in_table().origin["lights"] == [None, None]
