"""The review page, used in Chromium as a technician would use it."""

import datetime as dt
import json
import re

import mne
import numpy as np
import pandas as pd
import pytest

import sleepnet
from benchmarks.browser import open_review
from sleepnet import SleepnetError
from sleepnet.datasets.cohort import ReadingOptions, cohort
from sleepnet.evaluation.statistics import sleep_statistics
from sleepnet.hypnograms.options import HypnogramOptions
from sleepnet.reports import review_page
from sleepnet.reports.night_report import statistic_text
from tests.making import noise, slow_noise, write_raw_edf
from tests.reports.reviewing import accept_dialogs, press, saved, shown_statistics


def test_correct_undo_reload_and_save(robust, shared, cli, page, tmp_path):
    content = bytearray((shared / "ucddb/ucddb018.edf").read_bytes())
    content[88:184] = b"Startdate 04-MAR-2021 X X X".ljust(80) + b"04.03.2123.50.07"  # it has none
    (night := tmp_path / "ucddb018.edf").write_bytes(content)
    options = [
        "--reference",
        shared / "ucddb/ucddb018.txt",
        "--lights-off",
        610,
        "--lights-on",
        24_000,
    ]
    cli("score", night, "--review", *options, "--out", tmp_path)
    path, scored = tmp_path / "ucddb018-review.html", tmp_path / "ucddb018.csv"
    assert path.stat().st_size < 6e6
    model, dialogs = pd.read_csv(scored), accept_dialogs(page)
    differing = model.index[model.stage != sleepnet.read_hypnogram(options[1]).stages]
    open_review(page, path)
    doubtful = page.evaluate("queue.left")
    later = [epoch for epoch in doubtful if epoch]
    assert {*model.confidence.nsmallest(165).index, *differing, 20, 799} <= set(doubtful)
    assert page.inner_text("#left") == f"{len(doubtful)} left to review" and len(doubtful) < 220
    assert "unit unknown" in page.inner_text("#gains")
    press(page, "n", "u", "n", "3", "n", "r", "z", "Enter")
    assert page.inner_text("#left") == f"{len(doubtful) - 3} left to review"
    open_review(page, path)
    assert dialogs == ["beforeunload"]
    table = saved(page, reviewed := tmp_path / "reviewed.csv")
    assert table.review[table.review != "model"].to_dict() == dict(
        zip(later, ["corrected", "corrected", "confirmed"], strict=False)
    )
    confusion = np.array(
        json.loads(cli("compare", scored, reviewed, "--whole-review", "--json").out)["confusion"]
    )
    assert (confusion.sum(), confusion.sum() - np.trace(confusion)) == (821, 1)
    values = sleepnet.read_hypnogram(reviewed).statistics(610, 24_000)
    assert shown_statistics(page) | {"undefined": {}} == values
    command = page.inner_text("#command")
    assert command == "sleepnet report ucddb018.edf --stages . --out final"
    cli("report", night, "--stages", reviewed, "--out", final := tmp_path / "final")
    line = pd.read_csv(final / "summary.csv").iloc[0]
    assert {k: line[k] for k in shown_statistics(page)} == pytest.approx(shown_statistics(page))
    sleepnet.read_hypnogram(reviewed).write_edf(final / "python.edf")
    began = dt.datetime(2021, 3, 4, 23, 50, 7, tzinfo=dt.UTC)
    for name in ("ucddb018-hypnogram.edf", "python.edf"):
        assert mne.io.read_raw_edf(final / name, verbose="error").info["meas_date"] == began
        onset = mne.read_annotations(final / name).onset[1]
        assert onset == 30 * (table.stage != table.stage[0]).idxmax()
    press(page, "Home", "d")
    assert f"Epoch {later[0]} " in page.inner_text("#place")  # which was left unscored
    page.mouse.click(
        *page.evaluate("(b => [b.right - 0.5, b.y + 30])(overview.getBoundingClientRect())")
    )
    assert "Epoch 821 " in page.inner_text("#place")
    assert page.inner_text("#reference") == "Reference: W"
    open_review(page, path)
    assert len(dialogs) == 1

    rng, nights = np.random.default_rng(0), []
    for _ in range(300):
        bouts = rng.choice(rng.integers(-1, 5, 5), rng.integers(1, 14))
        nights.append(bouts.repeat(rng.choice([1, 2, 9, 10, 20, 29, 30], len(bouts))))
    found = page.evaluate(
        """nights => nights.map(stages => Object.entries(sleepStatistics(stages))
            .map(([key, value]) => [key, [value, statisticText(key, value)]]))""",
        [stages.tolist() for stages in nights],
    )
    for stages, own in zip(nights, found, strict=True):
        expected = sleep_statistics(stages, 30).items()
        assert dict(own) == {key: [value, statistic_text(key, value)] for key, value in expected}
    assert page.evaluate("statisticText('N1_pct', 6.25)") == statistic_text("N1_pct", 6.25)


def test_traces_keep_a_spindle_with_gaps_flat_signal_and_odd_names(model, cli, page, tmp_path):
    seconds = np.arange(12_000) / 100
    spindle = 15 * np.sin(2 * np.pi * 13 * seconds)
    eeg = np.where(seconds < 90, 100 * np.sin(2 * np.pi * 2 * seconds) + spindle, 0)
    channels = [("</script>EEG", eeg), ("E1-M2", slow_noise(120)), ("Chin", noise(120))]
    path = write_raw_edf(tmp_path / "<i>a&b.edf", channels, onsets=[*range(60), *range(90, 150)])
    cli("score", path, "--model", model, "--review", "--out", tmp_path)
    open_review(page, tmp_path / "<i>a&b-review.html")
    assert "<i>a&b" in page.inner_text("h1") and page.locator("i").count() == 0
    assert page.locator("#gains strong").all_inner_texts() == [label for label, _ in channels]
    drawn = np.array(page.evaluate("samplesOf(night.channels[0], 0)"))
    assert np.abs(drawn - eeg[:3000])[500:].max() < 1.5

    def guide_distance():
        rows = page.evaluate("""[...traces.getContext("2d").getImageData(0, 0, traces.width,
            traces.height).data.reduce((rows, red, at, all) => at % 4 || red != 224
            || all[at + 1] != 138 ? rows : rows.add(Math.floor(at / 4 / traces.width)),
            new Set())]""")
        return np.ptp(rows)

    lane = (page.evaluate("traces.height") - 16) / 3
    assert abs(guide_distance() - lane * 75 / 300) <= 1
    page.locator("#gains button").nth(1).click(click_count=2)
    assert abs(guide_distance() - lane * 75 / 150) <= 1
    press(page, "ArrowRight", "ArrowRight", "2")
    assert "gap" in page.inner_text("#message") and page.inner_text("#stage") == "unscored"
    press(page, *["ArrowRight"] * 5)
    assert "</script>EEG" in page.inner_text("#flags")


def test_six_leads_of_noise_fit_the_size_and_a_longer_night_is_refused(
    model, cli, tmp_path, monkeypatch
):
    labels = ["F4-M1", "C4-M1", "O2-M1", "E1-M2", "E2-M2", "Chin"]
    samples = noise(9 * 3600)
    channels = [(label, samples) for label in ("C3-M2", "ECG", *labels[::-1])]
    path = write_raw_edf(tmp_path / "night.edf", channels)
    options = ("--model", model, "--review", "--keep-bad-signal")
    cli("score", path, *options, "--out", tmp_path)
    text = (tmp_path / "night-review.html").read_text()
    assert len(text) < 25e6 and re.findall(r'"label": "(.*?)"', text) == labels
    monkeypatch.setattr(review_page, "MAX_HOURS", 8)
    error = cli("score", path, *options, "--out", tmp_path / "again", code=2).err
    assert "longer than the 8 hours" in error


def test_training_knows_which_epochs_were_reviewed(night, cli, model, tmp_path):
    statuses = {3: "confirmed", 7: "corrected"}
    lines = [f"{n},{30 * n},N2,{statuses.get(n, 'model')},N2,0.9,v1-0" for n in range(40)]
    header = "epoch,onset_s,stage,review,model_stage,confidence,review_id"
    (tmp_path / "reviewed.csv").write_text("\n".join([header, *lines]))
    cli("score", night, "--model", model, "--out", tmp_path)

    def stages(hypnogram, cell="", **options):
        listing = tmp_path / "cohort.csv"
        listing.write_text(
            f"recording,hypnogram,subject,reviewed_only\n{night},{hypnogram},a,{cell}"
        )
        reading = ReadingOptions(hypnogram=HypnogramOptions(**options))
        return cohort(listing, None, reading).nights[0].load(["eeg"]).stages

    with pytest.raises(SleepnetError, match=r"38 of its stages are a model's.*whole_review"):
        stages("reviewed.csv")
    assert set(stages("reviewed.csv", whole_review=True)) == {2}
    for options in ({"reviewed_only": True}, {"cell": "yes"}):
        assert np.flatnonzero(stages("reviewed.csv", **options) >= 0).tolist() == [3, 7]
    for name in ("night.csv", "night-hypnogram.edf"):
        with pytest.raises(SleepnetError, match="40 of its stages are a model's"):
            stages(name, "no", reviewed_only=True)
    table = pd.read_csv(tmp_path / "reviewed.csv")
    table.drop(columns="review").to_csv(tmp_path / "dropped.csv", index=False)
    table.assign(review="").to_csv(tmp_path / "emptied.csv", index=False)
    for name in ("night.csv", "dropped.csv", "emptied.csv"):
        with pytest.raises(SleepnetError, match="leaves none"):
            stages(name, reviewed_only=True)
