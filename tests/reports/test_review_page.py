"""The review page, used in Chromium as a technician would use it."""

import json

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
from tests.making import noise, slow_noise, write_raw_edf


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def saved(page, path):
    with page.expect_download() as download:
        press(page, "s")
    download.value.save_as(path)
    return pd.read_csv(path)


def shown_statistics(page):
    cells = page.eval_on_selector_all("[data-key]", "all => all.map(cell => ({...cell.dataset}))")
    return {cell["key"]: json.loads(cell["value"]) for cell in cells}


def accept_dialogs(page):
    kinds = []
    page.on("dialog", lambda dialog: (kinds.append(dialog.type), dialog.accept()))
    return kinds


def test_correct_undo_reload_and_save(robust, shared, cli, page, tmp_path):
    night, lights = shared / "ucddb/ucddb018.edf", {"lights_off": 610, "lights_on": 24_000}
    options = ["--reference", night.with_suffix(".txt"), "--lights-off", 610, "--lights-on", 24_000]
    cli("score", night, "--review", *options, "--out", tmp_path)
    path, scored = tmp_path / "ucddb018-review.html", tmp_path / "ucddb018.csv"
    assert path.stat().st_size < 6e6
    model, dialogs = pd.read_csv(scored), accept_dialogs(page)
    doubtful = sorted(model.confidence.nsmallest(165).index)
    open_review(page, path)
    assert page.inner_text("#left") == "165 left to review"
    assert "unit unknown" in page.inner_text("#gains")
    press(page, "n", "r", "n", "3", "n", "r", "z", "Enter")
    assert page.inner_text("#left") == "162 left to review"
    open_review(page, path)
    assert dialogs == ["beforeunload"]
    table = saved(page, reviewed := tmp_path / "reviewed.csv")
    assert table.review[table.review != "model"].to_dict() == dict(
        zip(doubtful, ["corrected", "corrected", "confirmed"], strict=False)
    )
    confusion = np.array(json.loads(cli("compare", scored, reviewed, "--json").out)["confusion"])
    assert (confusion.sum(), confusion.sum() - np.trace(confusion)) == (822, 2)
    assert shown_statistics(page) == sleepnet.read_hypnogram(reviewed).statistics(**lights)
    page.mouse.click(
        *page.evaluate("(b => [b.right - 0.5, b.y + 30])(overview.getBoundingClientRect())")
    )
    assert "Epoch 821 " in page.inner_text("#place")
    assert page.inner_text("#reference") == "Reference: W"
    open_review(page, path)
    assert len(dialogs) == 1

    rng = np.random.default_rng(0)
    for _ in range(100):
        stages = rng.choice(rng.integers(-1, 5, 3), rng.integers(1, 12))
        found = page.evaluate("sleepStatistics", stages.tolist())
        assert found == sleep_statistics(stages, 30)


def test_nights_and_models_stay_apart_and_a_saved_file_loads(
    robust, model, night, cli, page, tmp_path
):
    other = write_raw_edf(tmp_path / "other" / "night.edf", [("C4-M1", slow_noise(1200))])
    pages = {}
    for name, source, chosen in (
        ("a", night, "robust"),
        ("b", night, model),
        ("c", other, "robust"),
    ):
        cli("score", source, "--model", chosen, "--review", "--out", tmp_path / name)
        pages[name] = tmp_path / name / "night-review.html"
    assert not any(text in pages["a"].read_text() for text in ("Jane", "1951", str(tmp_path)))
    accept_dialogs(page)
    open_review(page, pages["a"])
    press(page, "ArrowLeft", "u", "ArrowRight", "ArrowRight", "r")
    first = saved(page, reviewed := tmp_path / "reviewed.csv")
    first.to_csv(tmp_path / "excel.csv", sep=";", decimal=",", index=False, encoding="utf-8-sig")
    first[:-1].to_csv(tmp_path / "cut.csv", index=False)
    for name, file, words in (
        ("c", reviewed, "another night"),
        ("b", tmp_path / "cut.csv", "each epoch"),
        ("b", tmp_path / "a" / "night.csv", "not saved from a review page"),
        ("b", tmp_path / "excel.csv", "Loaded"),
    ):
        open_review(page, pages[name])
        assert set(saved(page, tmp_path / "now.csv").review) == {"model"}
        page.set_input_files("#file", file)
        page.wait_for_selector(f"#message:has-text('{words}')")
    table = saved(page, tmp_path / "now.csv")
    assert table.stage[table.review != "model"].to_dict() == {0: "unscored", 2: "REM"}
    cli("score", night, "--reference", reviewed, "--out", tmp_path / "again")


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


def test_three_channels_of_noise_fit_the_size_and_a_longer_night_is_refused(
    robust, cli, tmp_path, monkeypatch
):
    channels = [(label, noise(9 * 3600)) for label in ("C4-M1", "E1-M2", "Chin")]
    path = write_raw_edf(tmp_path / "night.edf", channels)
    cli("score", path, "--review", "--out", tmp_path)
    assert (tmp_path / "night-review.html").stat().st_size < 15e6
    monkeypatch.setattr(review_page, "MAX_HOURS", 8)
    assert "holds up to 8" in cli("score", path, "--review", "--out", tmp_path, code=2).err


def test_training_knows_which_epochs_were_reviewed(night, cli, model, tmp_path, caplog):
    statuses = {3: "confirmed", 7: "corrected"}
    lines = [f"{n},{30 * n},N2,{statuses.get(n, 'model')},N2,0.9,v1-0" for n in range(40)]
    header = "epoch,onset_s,stage,review,model_stage,confidence,review_id"
    (tmp_path / "reviewed.csv").write_text("\n".join([header, *lines]))
    cli("score", night, "--model", model, "--out", tmp_path)

    def stages(hypnogram, cell="", **options):
        caplog.clear()
        listing = tmp_path / "cohort.csv"
        listing.write_text(
            f"recording,hypnogram,subject,reviewed_only\n{night},{hypnogram},a,{cell}"
        )
        reading = ReadingOptions(hypnogram=HypnogramOptions(**options))
        return cohort(listing, None, reading).nights[0].load(["eeg"]).stages

    assert set(stages("reviewed.csv")) == {2} and "38 of its stages are a model's" in caplog.text
    for options in ({"reviewed_only": True}, {"cell": "yes"}):
        assert np.flatnonzero(stages("reviewed.csv", **options) >= 0).tolist() == [3, 7]
        assert "a model's" not in caplog.text
    stages("night.csv", "no", reviewed_only=True)
    assert "40 of its stages are a model's" in caplog.text
    table = pd.read_csv(tmp_path / "reviewed.csv")
    table.drop(columns="review").to_csv(tmp_path / "dropped.csv", index=False)
    table.assign(review="").to_csv(tmp_path / "emptied.csv", index=False)
    for name in ("night.csv", "dropped.csv", "emptied.csv"):
        with pytest.raises(SleepnetError, match="leaves none"):
            stages(name, reviewed_only=True)
