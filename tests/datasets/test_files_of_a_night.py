"""A table's rows as nights, and the hypnograms of a night in several files."""

from dataclasses import replace

import numpy as np
import pytest

from sleepnet import SleepnetError
from sleepnet.datasets.cohort import ReadingOptions, cohort, cohort_of
from sleepnet.datasets.dataset import listing
from sleepnet.datasets.discovery import walk
from sleepnet.datasets.night_inputs import NightInputs, _as_one, placed_stages, recording_of
from sleepnet.datasets.night_table import NightFiles, read_nights
from sleepnet.datasets.pool import pooled
from sleepnet.files import sha256
from sleepnet.hypnograms.options import HypnogramOptions
from sleepnet.hypnograms.series import Review, StageSeries
from tests.making import noise, write_raw_edf


@pytest.fixture
def table(tmp_path):
    def write(*lines):
        (path := tmp_path / "c.csv").write_text("\n".join(lines))
        return path

    return write


def recording(path, seed=0, seconds=120, **header):
    return write_raw_edf(path, [("C4-M1", noise(seconds, 20, seed))], 20, **header)


def test_own_columns_and_the_folder_of_a_file_outside(table):
    path = table("A title", "recording,Visit,,unit", "/far/away/x/a.edf,V1,,", "/b.edf,,,")
    found = read_nights(path, ["recording"])
    assert [(own.folders, own.columns) for own in found] == [
        (("x",), {"Visit": "V1"}),
        ((), {"Visit": ""}),
    ]


def test_the_rows_of_one_night_share_their_cells(table):
    def nights(*rows):
        return read_nights(table("recording,hypnogram,night,unit,eeg", *rows), ["recording"])

    (found,) = nights("a.edf,,N1,uV,", "b.edf,s.txt,N1,uV,C4")
    assert (found.cells["eeg"], found.cells["recording"], found.plain_name) == ("C4", "a.edf", "N1")
    assert found.hypnogram.name == "s.txt"
    with pytest.raises(SleepnetError, match="but another unit"):
        nights("a.edf,,N1,uV,", "b.edf,,N1,mV,")
    with pytest.raises(SleepnetError, match="has no hypnogram, as the rest"):
        nights("a.edf,,N1,,", "b.edf,b.txt,N1,,", "c.edf,c.txt,N1,,")


@pytest.mark.parametrize("cells", [("x,N1", "y,N1", "y,N2"), ("x,N1", "y,2", "y,N3")])
def test_the_column_night_names_all_nights_or_none(table, cells):
    rows = [f"{name}.edf,{own}" for name, own in zip("abc", cells, strict=True)]
    found = read_nights(table("recording,subject,night", *rows), ["recording"])
    assert [own.plain_name for own in found] == list("abc")


def test_each_scorer_has_all_the_files_of_the_night(table):
    rows = [f"{name}.edf,{name}{who}.txt,N1,{who}" for name in "ab" for who in "xy"]
    found = read_nights(table("recording,hypnogram,night,scorer", *rows), ["recording"])
    assert [[row.hypnogram.stem for row in (own, *own.more)] for own in found] == [
        ["ax", "bx"],
        ["ay", "by"],
    ]


def test_names_and_older_ids(tmp_path):
    name = "sub-1_eeg.edf"
    assert NightFiles(tmp_path / "sub-1" / name, ("sub-1",)).plain_name == "sub-1_eeg"
    assert NightFiles(tmp_path / "x" / name, ("x",)).plain_name == "x_sub-1_eeg"
    night = NightFiles(recording(tmp_path / name), known_as=("a" * 64,))
    assert list(night.review_ids())[1:] == ["a" * 16, sha256(night.path)[:16]]


def test_only_a_bids_trees_own_folders_are_passed_over(tmp_path):
    for name in ("plain/code/a", "plain/x/b", "bids/code/c", "bids/rawbids/d"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).touch()
    assert [own.name for own in walk(tmp_path)] == ["d", "a", "b"]


def piece(stages, offset, statuses="", counts_whole=False, **more):
    words = np.array([{"m": "model", "c": "corrected"}[own] for own in statuses], object)
    review = Review(words, np.zeros(len(words)), True, counts_whole=counts_whole)
    return StageSeries(
        "h", np.array(stages), offset=offset, review=review if statuses else None, **more
    )


def test_pieces_lie_on_the_grid_of_the_first_with_their_lights_and_reviews():
    first = piece([0, 1], 10, "mc", counts_whole=True, lights=((5, None),))
    found = _as_one([first, piece([2], 70), piece([3, 0, 4], 144, "cmm", lights=((None, 400),))])
    assert (found.stages.tolist(), found.offset) == ([0, 1, 2, -1, 3, 0, 4], 10)
    assert (found.review.statuses == "model").tolist() == [1, 0, 0, 0, 0, 1, 1]
    assert found.lights == ((5, 534),) and not found.review.counts_whole
    found = _as_one([piece([0, 1], 0, "mc", lights=((5, None),)), piece([2], 75.5)])
    assert (found.stages.tolist(), found.lights) == ([0, 1, -1, 2], ((5, None),))
    assert _as_one([piece([0], 0), piece([2], 45)]).stages.tolist() == [0, 2]
    with pytest.raises(SleepnetError, match="differ in their epochs"):
        _as_one([first, piece([2], 70, epoch_seconds=20)])


def test_each_files_hypnogram_is_placed_in_its_file_unless_one_is_given_for_all(table, tmp_path):
    recording(tmp_path / "a.edf"), recording(tmp_path / "b.edf", 1, time=b"23.03.00")
    (tmp_path / "a.txt").write_text("onset,duration,stage\n0,120,W\n30,0,Lights off")
    (tmp_path / "b.txt").write_text("onset,duration,stage\n60,60,N2")
    (whole := tmp_path / "whole.txt").write_text("R\n" * 10)
    path = table("recording,hypnogram,night", "a.edf,a.txt,N", "b.edf,b.txt,N")
    (night,) = read_nights(path, ["recording"])
    joined = recording_of(night)
    found = placed_stages(night, night.hypnogram, joined, HypnogramOptions())
    assert found.stages.tolist() == [0] * 4 + [-1] * 4 + [2] * 2 and found.clock.seconds == 82_800
    (period,) = NightInputs(joined, found, None).periods(found, [(None, "")] * 2)
    assert period.seconds == (30, 300)
    assert placed_stages(night, whole, joined, HypnogramOptions()).stages.tolist() == [4] * 10


def test_another_scorers_stage_at_the_middle_of_each_epoch(table, tmp_path):
    recording(tmp_path / "a.edf", seconds=125)
    (tmp_path / "x.txt").write_text("onset,duration,stage\n10,120,W")
    (tmp_path / "y.txt").write_text("onset,duration,stage\n24,30,N1\n54,30,N2\n84,30,N3")
    path = table("recording,hypnogram,subject,scorer", "a.edf,x.txt,1,x", "a.edf,y.txt,1,y")
    found = cohort(path)
    (night,), line = found.nights, found.nights[0].timeline()
    assert night.other_scorings["y"]().tolist() == [1, 2, 3] and found.name == tmp_path.name
    assert (len(line.reference.stages), line.reference.clock.seconds) == (3, 82_810)


def test_a_named_datasets_nights_have_subjects_without_a_table(tmp_path):
    (stages := tmp_path / "a.txt").write_text("W\n" * 4)
    row = NightFiles(recording(tmp_path / "a.edf"), hypnogram=stages, subject="S1")
    assert cohort_of("named", [row], None, ReadingOptions(), tmp_path).has_subjects


def test_a_tree_has_subjects_only_if_each_night_shows_one(tmp_path):
    for seed, name in enumerate(("S1/psg", "S2/a", "S2/b")):
        recording(tmp_path / f"tree/{name}.edf", seed)
    for name in ("S1/hypnogram", "S2/a", "S2/hypnogram"):
        (tmp_path / f"tree/{name}.txt").write_text("W\n" * 4)
    found = cohort(tmp_path / "tree")
    assert [own.name for own in found.nights] == ["S1_psg", "S2_a"]
    assert (found.name, found.has_subjects) == ("tree", True)
    recording(tmp_path / "tree/edf/c.edf", 3)
    (tmp_path / "tree/edf/c.txt").write_text("W\n" * 4)
    assert not cohort(tmp_path / "tree").has_subjects
    (tmp_path / "tree/S2/a-hypnogram.txt").write_text("W\n" * 4)
    with pytest.raises(SleepnetError, match="may each be its hypnogram"):
        cohort(tmp_path / "tree")


def names(name, roles=("eeg",), count=5, **changes):
    return replace(listing(name, {f"n{n}": f"s{n}" for n in range(count)}, roles, 9), **changes)


def test_one_dataset_of_a_pool_is_enough_to_qualify_it():
    odd = names("b", ("eeg", "eog"), simulated=True, only_listed=False, has_subjects=False)
    pool = pooled({"a": names("a"), "b": odd})
    assert (pool.simulated, pool.only_listed, pool.has_subjects) == (True, True, False)
    with pytest.raises(SleepnetError, match="a has eeg; b has eeg,eog"):
        pool.usual_channels()
    assert pooled({"a": names("a"), "b": names("b")}).usual_channels() == ("eeg",)


def test_folds_from_five_subjects_on_and_no_part_is_verified():
    assert (len(names("a").folds), len(names("a", count=4).folds)) == (5, 0)
    assert not names("a", verified=True).of_subjects(["s1"]).verified


def test_a_lead_that_a_night_has_already_is_not_looked_for_again():
    found = names("a").with_channels(["eeg:Pz-Oz"])
    fixed = replace(found, nights=tuple(replace(own, with_leads=None) for own in found.nights))
    assert fixed.with_channels(["eeg:Pz-Oz"]).roles == ("eeg:Pz-Oz",)
