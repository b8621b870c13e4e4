"""Naps, nights in several files, and lights, as every command sees them."""

import datetime as dt
import json

import mne
import numpy as np
import pandas as pd
import pytest

import sleepnet
from sleepnet.stages import stage_name
from tests.evaluation.hard_statistics import night
from tests.making import slow_noise, write_raw_edf
from tests.study.test_commands import write_night


def write_stages(path, text):
    path.write_text("\n".join(map(stage_name, night(text))))
    return path


def report(cli, tmp_path, *words, code=0):
    said = cli("report", *words, "--out", tmp_path / "out", code=code)
    return said.err if code else pd.read_csv(tmp_path / "out/summary.csv")


def test_three_naps_are_three_periods(cli, tmp_path):
    notes = [
        (s + 60 * m, t) for s in (0, 4800, 9600) for m, t in ((0, "Lights off"), (20, "Lights on"))
    ]
    path = write_night(tmp_path / "a.edf", notes=notes, epochs=360)
    stages = write_stages(tmp_path / "a.txt", "W4 N16 W60 W6 N6 R8 W60 W20")
    found = report(cli, tmp_path, path, "--stages", stages)
    assert found.period.tolist() == [1, 2, 3] and found.time_in_bed_min.tolist() == [20] * 3
    assert found.sleep_latency_min.fillna(-1).tolist() == [4, 6, -1]
    assert found.rem_latency_min.fillna(-1).tolist() == [-1, 6, -1]
    assert "rem_latency_min: no REM" in found.undefined[0] and "no sleep" in found.undefined[2]
    page = (tmp_path / "out/a.html").read_text()
    assert "Mean sleep latency</th><td>10.0 min" in page and "of onset</th><td>1<" in page
    assert page.count("<h2>Sleep statistics") == 3

    lines = [f"{30 * n},30,{s}" for n, s in enumerate(stages.read_text().split())]
    stages.write_text(
        "\n".join(["onset,duration,stage", *lines, *(f"{s},0,{t}" for s, t in notes)])
    )
    hypnogram = sleepnet.read_hypnogram(stages)
    assert [own["rem_latency_min"] for own in hypnogram.periods()] == [None, 6, None]
    with pytest.raises(sleepnet.SleepnetError, match="3 sleep periods"):
        hypnogram.statistics()


def test_lights_on_after_the_end_are_shown_beside_the_time_that_is_used(cli, tmp_path):
    words = write_night(tmp_path / "a.edf"), "--stages", write_stages(tmp_path / "a.txt", "W2 N10")
    line = report(cli, tmp_path, *words, "--lights-on", "07:30").iloc[0]
    assert (line.lights_on, line.lights_on_from) == ("00:02:07", "the end of the stages")
    text = "00:02:07, the end of the stages, is used, because 07:30:00, from the option"
    assert text in (tmp_path / "out/a.html").read_text()
    assert "23:10 or 23s" in report(cli, tmp_path, *words, "--lights-off", "23.10", code=2)


@pytest.fixture
def halves(tmp_path):
    """Twenty minutes, a pause of ten over midnight, and twenty more."""
    first, second = slow_noise(1200, seed=1), slow_noise(1200, seed=2)
    write_raw_edf(tmp_path / "b.edf", [("C4-M1", first), ("ECG", first)], time=b"23.35.00")
    write_raw_edf(tmp_path / "a.edf", [("C4-M1", second)], date=b"03.01.20", time=b"00.05.00")
    times = [*range(1200), *range(1800, 3000)]
    write_raw_edf(tmp_path / "whole.edf", [("C4-M1", np.r_[first, second])], onsets=times)
    write_stages(tmp_path / "b.txt", "W5 N10 R5"), write_stages(tmp_path / "a.txt", "N15 W5")
    (table := tmp_path / "study.csv").write_text(
        "recording,hypnogram,subject,night\na.edf,a.txt,s,S1\nb.edf,b.txt,s,S1\n"
    )
    return table


def test_one_night_in_two_files(cli, model, halves, tmp_path):
    (line,) = report(cli, tmp_path, halves).itertuples()
    assert (line.night, line.start, line.time_in_bed_min) == ("S1", "23:35:00", 50)
    assert (line.total_sleep_time_min, line.unscored_min, line.rem_latency_min) == (30, 10, 10)
    cli("score", halves, "--model", model, "--out", tmp_path / "scored")
    ours = pd.read_csv(tmp_path / "scored/S1.csv").filter(like="p_")
    right = sleepnet.score(tmp_path / "whole.edf", model).probabilities
    assert np.allclose(ours, right, atol=1e-5, equal_nan=True) and ours.p_W.isna().sum() == 20
    (one,) = sleepnet.evaluate(model, halves).to_dataframe().groupby("night")
    assert (one[0], len(one[1]), one[1].reference.tolist().count("N2")) == ("S1", 80, 50)


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ({"time": b"23.50.00"}, "overlap in time"),
        ({"date": b"03.01.20"}, "over 8 hours apart"),
        ({"date": b"01.01.85", "time": b"00.00.00"}, "start time is unknown"),
    ],
)
def test_files_that_are_not_one_night(cli, halves, tmp_path, start, words):
    write_raw_edf(tmp_path / "a.edf", [("C4-M1", slow_noise(1200))], **start)
    assert words in report(cli, tmp_path, halves, code=2)


def test_the_validation_has_the_lights_of_the_report(cli, tmp_path):
    write_night(tmp_path / "a.edf", notes=[(1500, "Lights on")], epochs=60)
    stages = write_stages(tmp_path / "a.txt", "W10 N10 W10").read_text().split()
    (table := tmp_path / "c.csv").write_text(
        "recording,hypnogram,subject,lights_off\na.edf,a.txt,s,23:55:07\n"
    )
    said = pd.DataFrame({"night": "a", "epoch": range(60), "stage": ["W"] * 4 + stages[:-4]})
    result = sleepnet.evaluate(dataset=table, predictions=said)
    (point,) = result.plot_bland_altman("sleep_latency_min").collections[0].get_offsets().tolist()
    assert point == [6, 2] and report(cli, tmp_path, table).sleep_latency_min[0] == 5
    (point,) = result.plot_bland_altman("sleep_efficiency_pct").collections[0].get_offsets()
    assert point.tolist() == [50, 0]


def test_a_short_hypnogram_without_times_needs_an_offset(cli, model, tmp_path):
    path, full = (
        write_night(tmp_path / "a.edf", epochs=100),
        write_stages(tmp_path / "f.txt", "W10 N40"),
    )
    late = write_stages(tmp_path / "late.txt", "W8.5 N40")
    error = report(cli, tmp_path, path, "--stages", late, code=2)
    assert "97 epochs" in error and "has 100" in error and "--offset" in error
    assert (
        report(cli, tmp_path, path, "--stages", late, "--offset", 90).sleep_onset_time[0]
        == "00:00:07"
    )
    cli("compare", late, full, code=2)
    for pair in ((late, full), (full, late)):
        found = json.loads(cli("compare", *pair, "--offset", 90, "--json").out)
        assert (found["accuracy"], found["epochs"]) == (1, 97)
    (table := tmp_path / "c.csv").write_text(
        "recording,hypnogram,subject,offset\na.edf,late.txt,s,90"
    )
    reference = sleepnet.evaluate(model, table).to_dataframe().reference
    assert reference.tolist() == ["unscored"] * 3 + full.read_text().split()[3:]
    (timed := tmp_path / "timed.txt").write_text("time,stage\n23:51:07,W\n23:51:37,N1")
    assert "at 60 s" in report(cli, tmp_path, path, "--stages", timed, "--offset", 90, code=2)


def test_a_models_own_stages_are_no_truth_in_any_of_our_files(cli, model, tmp_path):
    path = write_night(tmp_path / "a.edf")
    cli("score", path, "--model", model, "--out", tmp_path / "scored")
    sleepnet.score(path, model).write_edf(tmp_path / "python.edf")
    report(cli, tmp_path, path, "--stages", write_stages(tmp_path / "a.txt", "W2 N10"))

    def conditions(hypnogram, cell=""):
        table = tmp_path / "c.csv"
        table.write_text(f"recording,hypnogram,subject,whole_review\na.edf,{hypnogram},s,{cell}")
        return sleepnet.evaluate(model, table).metrics["conditions"]

    for name in ("scored/a-hypnogram.edf", "scored/a.csv", "python.edf"):
        with pytest.raises(sleepnet.SleepnetError, match="24 of its stages are a model's own"):
            conditions(name)
        assert "unreviewed stages" in conditions(name, "yes")
    assert "unreviewed" not in conditions("out/a-hypnogram.edf")


def test_a_raw_brings_its_lights_and_its_bad_leads(model, caplog):
    good, bad = 1e-6 * slow_noise(1200), 1e-6 * slow_noise(1200, seed=1)
    raw = mne.io.RawArray(
        [bad, good], mne.create_info(["C4-M1", "F4-M1"], 100, "eeg"), verbose=False
    )
    raw.set_meas_date(dt.datetime(2021, 3, 4, 23, tzinfo=dt.UTC))
    raw.set_annotations(mne.Annotations([300, 900], 0, ["Lights off", "Lights on"]))
    raw.crop(420).info["bads"] = ["C4-M1"]
    raw.annotations.append(480, 0, "Lights off")
    assert sleepnet.score(raw, model).statistics()["time_in_bed_min"] == 7
    assert sleepnet.read_night(raw).labels("eeg") == ["F4-M1"]
    assert "'C4-M1' is marked bad" in caplog.text
    assert sleepnet.read_night(raw, eeg="C4-M1").labels("eeg") == ["C4-M1"]
