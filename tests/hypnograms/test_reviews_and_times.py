"""Who stands behind a hypnogram's stages, and where they and their lights lie in time."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from sleepnet import SleepnetError
from sleepnet.hypnograms.alignment import offset_in, starting_at
from sleepnet.hypnograms.formats.edf_annotations import write_edf_hypnogram
from sleepnet.hypnograms.lights import parse_light, period_of, settled_periods
from sleepnet.hypnograms.marks import marked_lights
from sleepnet.hypnograms.options import HypnogramOptions
from sleepnet.hypnograms.reading import read_series
from sleepnet.hypnograms.reviews import extent_of_review, is_reviewed, require_comparable
from sleepnet.hypnograms.series import Review, StageSeries
from sleepnet.signals.clock import Clock

MONDAY, NO_LIGHTS = (dt.date(2020, 1, 6),), [(None, "")] * 2


def reviewed(stages, statuses, is_saved=False, **more):
    words = np.array([{"m": "model", "c": "confirmed"}[own] for own in statuses], object)
    return StageSeries("h", np.array(stages), review=Review(words, np.zeros(2), is_saved, **more))


def hours(count, **more):
    return StageSeries("h", np.zeros(round(120 * count), int), **more)


@pytest.mark.parametrize(
    ("series", "has_begun", "extent"),
    [
        (hours(1), False, "whole"),
        (reviewed([0, 2], "mm"), False, "none"),
        (reviewed([0, 2], "mc"), True, "part"),
        (reviewed([0, -1], "mc"), False, "none"),
        (reviewed([0, -1], "mc", True), True, "part"),
        (reviewed([0, 2], "mm", is_partial=True), True, "part"),
        (replace(hours(1), review=Review.of_a_program(120)), False, "none"),
    ],
)
def test_the_extent_of_a_review_outlasts_our_edf(tmp_path, series, has_begun, extent):
    assert (is_reviewed(series), extent_of_review(series)) == (has_begun, extent)
    write_edf_hypnogram(tmp_path / "a.edf", series)
    assert extent_of_review(read_series(tmp_path / "a.edf")) == extent


def test_an_older_and_a_newer_save_may_know_one_night_by_two_ids():
    first, second = (reviewed([0, 2], "cc", True, recording=own) for own in "ab")
    require_comparable(first, replace(second, review=replace(second.review, saved_at=5)))
    with pytest.raises(SleepnetError, match="two different recordings"):
        require_comparable(first, second)


def test_a_saved_review_that_starts_late(tmp_path):
    heading = "epoch,onset_s,stage,review,model_stage,confidence,lights_off_s,lights_on_s,saved_at"
    rows = [f"{n},{60 + 30 * n},W,model,W,{own},90,,t17" for n, own in enumerate((0, 1, 1.5, -0.1))]
    (file := tmp_path / "a.csv").write_text("\n".join([heading, *rows]))
    found = read_series(file)
    assert (found.lights, found.review.saved_at) == (((30, None),), 17)
    assert np.array_equal(found.review.confidence, [0, 1, np.nan, np.nan], equal_nan=True)
    file.write_text(
        file.read_text().replace("saved_at", "review_id").replace("t17", f"v3-{16 * 'a'}")
    )
    with pytest.raises(SleepnetError, match="format"):
        read_series(file)


def test_only_an_event_may_lack_its_onset(tmp_path):
    text = "onset\tduration\tstage\n0\t30\tW\nn/a\tn/a\t{}\n30\t30\tN2\n"
    (file := tmp_path / "a.tsv").write_text(text.format("tone"))
    assert read_series(file).stages.tolist() == [0, 2]
    for stage in ("N1", "3"):
        file.write_text(text.format(stage))
        with pytest.raises(SleepnetError, match="line 3"):
            read_series(file)


def test_the_only_stages_of_a_program_are_unreviewed(tmp_path):
    (file := tmp_path / "a.csv").write_text("epoch,auto stage\n1,W\n2,N2\n")
    assert read_series(file).unreviewed == 2


def test_a_stated_offset_must_agree_within_a_second():
    assert starting_at(hours(1, offset=60), 61).offset == 61
    with pytest.raises(SleepnetError, match="at 60 s"):
        starting_at(hours(1, offset=60), 61.5)


@pytest.mark.parametrize(
    ("clock", "start", "offset"),
    [
        (Clock(82_800, (), 0), Clock(1800, (), 3600), -1800),
        (Clock(3600, MONDAY, 0), Clock(3600, MONDAY, 1800), 1800),
        (Clock(3600, MONDAY, 0), Clock(3600, MONDAY, 7200), 0),  # as written, they fit better
        (Clock(9600, MONDAY, 0), Clock(3600, MONDAY, 0), 6000),
        (Clock(8700, MONDAY, 0), Clock(3600, MONDAY), 5100),
        (Clock(8701, MONDAY, 0), Clock(3600, MONDAY), "have a zone"),
        (Clock(10_799.5, MONDAY, 0), Clock(3600, MONDAY), "have a zone"),
        (Clock(10_800, MONDAY, 0), Clock(3600, MONDAY), "wholly outside"),
    ],
)
def test_an_hour_with_a_zone_in_a_recording_of_two(clock, start, offset):
    if isinstance(offset, str):
        with pytest.raises(SleepnetError, match=offset):
            offset_in(hours(1, clock=clock), start, 7200, "a")
    else:
        assert offset_in(hours(1, clock=clock), start, 7200, "a") == offset


def test_another_date_needs_the_same_time_of_day_or_an_offset():
    series, other_day = hours(1, offset=60, clock=Clock(3660, MONDAY)), (dt.date(1999, 1, 1),)
    assert offset_in(series, Clock(3600.5, other_day), 7200, "a") == 60
    assert offset_in(replace(series, stated_offset=9), Clock(100, other_day), 7200, "a") == 9
    with pytest.raises(SleepnetError, match="wholly outside"):
        offset_in(series, Clock(3601, other_day), 7200, "a")


@pytest.mark.parametrize(("text", "is_clear"), [("0.30", 0), ("1.75", 0), ("0.75", 1), ("25", 1)])
def test_a_number_that_could_be_an_hour(text, is_clear):
    if is_clear:
        assert parse_light(text, "x") == dt.timedelta(seconds=float(text))
    else:
        with pytest.raises(SleepnetError, match="could be a clock time"):
            parse_light(text, "x")


def test_lights_on_are_the_first_such_time_after_lights_off():
    found = period_of(hours(48, clock=Clock(3600)), [("23:00", "x"), ("07:00", "x")])
    assert found.seconds == (22 * 3600, 30 * 3600)


@pytest.mark.parametrize(
    ("given", "seconds"),
    [
        ((None, None), [(100, 700), (4000, 4600), (8000, 8600)]),
        ((None, 9000), [(100, 700), (4000, 4600), (8000, 9000)]),
        ((None, 8000), [(100, 700), (4000, 8000)]),
        ((700, None), [(700, 4600), (8000, 8600)]),
    ],
)
def test_a_given_light_among_naps(given, seconds):
    marks = {"x": ((100, 700), (4000, 4600), (8000, 8600))}
    found = settled_periods(hours(3), [(own, "y") for own in given], marks)
    assert [own.seconds for own in found] == seconds


def test_two_naps_and_a_darkness_that_is_too_brief():
    def marks(*times):
        return marked_lights(zip(["lights off", "lights on"] * 3, times, strict=False))

    assert marks(
        100,
        399,
        5000,
        5300,
        9000,
        9001,
    ) == ((5000, 5300),)
    assert marked_lights([("lights on", 0)]) == ()
    found = settled_periods(hours(3), NO_LIGHTS, {"x": marks(100, 400, 5000, 5300)})
    assert [own.seconds for own in found] == [(100, 400), (5000, 5300)]


def test_options_that_cannot_hold():
    for options in (
        {"offset": 864_000},
        {"offset": "soon"},
        {"reviewed_only": True, "whole_review": True},
    ):
        with pytest.raises(SleepnetError, match=r"offset|not both"):
            HypnogramOptions(**options)
    found = HypnogramOptions(whole_review=True).with_cells({"reviewed only": "yes"})
    assert (found.reviewed_only, found.whole_review) == (True, False)
