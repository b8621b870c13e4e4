"""No decision is lost, and the day's work goes by mouse or by keyboard."""

import json
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest

from benchmarks.browser import FLAGS, chromium_path, open_review
from sleepnet.cli.main import main
from tests.making import simulated, slow_noise, write_raw_edf
from tests.reports.reviewing import accept_dialogs, press, saved, shown_statistics


@pytest.fixture(scope="module")
def pages(tmp_path_factory, model):
    """One recording scored from two leads under two names, and another recording."""
    folder, eeg = tmp_path_factory.mktemp("pages"), simulated(100)[1]["eeg"]
    failing = np.where((np.arange(len(eeg)) // 3000 - 60) // 10 == 0, 0, eeg)
    channels = [("C4-M1", failing), ("C3-M2", 9 * eeg[::-1]), ("Chin", slow_noise(3000))]
    write_raw_edf(folder / "a.edf", channels, date=b"01.01.85", time=b"00.00.00")
    shutil.copy(folder / "a.edf", folder / "b.edf")
    write_raw_edf(folder / "c.edf", [("C4-M1", eeg)])
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SLEEPNET_CACHE", str(folder / "cache"))
        for name, more in (("a", []), ("b", ["--eeg", "C3-M2"]), ("c", ["--lights-off", "300"])):
            words = ["score", folder / f"{name}.edf", "--model", model, "--review", *more]
            assert main(list(map(str, [*words, "--out", folder / name]))) == 0
    return {name: folder / name / f"{name}-review.html" for name in "abc"}


def decisions(page):
    return {int(at): own for at, own in page.evaluate("review.state.decisions").items()}


def epoch(page):
    return int(page.inner_text("#place").split()[1])


def load(page, path, words):
    page.set_input_files("#file", path)
    page.wait_for_selector(f"#message:has-text('{words}')")


def test_decisions_survive_a_new_scoring_a_new_name_and_an_older_page(pages, page):
    accept_dialogs(page)
    open_review(page, pages["a"])
    press(page, "u", "ArrowRight", "r")
    open_review(page, pages["b"])
    before, after = (pd.read_csv(pages[n].with_name(f"{n}.csv")).stage[2:] for n in "ab")
    assert (changed := sum(before != after)) > 0 and decisions(page) == {0: -1, 1: 4}
    assert page.inner_text("#message").endswith(
        f"page: 2. Unreviewed epochs that changed stage: {changed}."
    )
    old = {"decisions": {"7": 3}, "undos": [], "saved": "{}", "epoch": 7, "share": "0.2"}
    key = "`sleepnet-review:1:${night.formerIds[0]}:0123456789abcdef:old name`"
    page.evaluate(f"text => localStorage.setItem({key}, text)", json.dumps(old))
    open_review(page, pages["a"])
    assert decisions(page) == {0: -1, 1: 4, 7: 3}
    press(page, "z")
    open_review(page, pages["a"])
    assert decisions(page) == {0: -1, 1: 4}
    press(page, "Control+Shift+Z")
    assert decisions(page) == {0: -1, 1: 4, 7: 3}
    open_review(page, pages["c"])
    assert decisions(page) == {}


def test_load_asks_first_and_keeps_a_stage_from_a_spreadsheet(pages, page, tmp_path):
    open_review(page, pages["a"])
    press(page, "u")
    table = saved(page, tmp_path / "saved.csv").iloc[:, :7]  # the columns of the first pages
    table.loc[5, "stage"] = "unscored"
    table.to_csv(tmp_path / "excel.csv", sep=";", decimal=",", index=False, encoding="utf-8-sig")
    table[:-1].to_csv(tmp_path / "cut.csv", index=False)
    press(page, "End", "r")
    page.once("dialog", lambda dialog: dialog.dismiss())
    load(page, tmp_path / "excel.csv", "was not loaded.")
    assert decisions(page) == {0: -1, 99: 4}
    dialogs = accept_dialogs(page)
    load(page, tmp_path / "excel.csv", "Loaded")
    assert decisions(page) == {0: -1, 5: -1} and dialogs == ["confirm"]
    load(page, tmp_path / "cut.csv", "each epoch")
    load(page, pages["a"].with_name("a.csv"), "not saved from a review page")
    open_review(page, pages["c"])
    load(page, tmp_path / "saved.csv", "another night")


def test_a_refused_download_is_not_taken_for_saved(pages, page):
    open_review(page, pages["c"])
    page = page.context.browser.new_context(accept_downloads=False).new_page()
    dialogs = accept_dialogs(page)
    open_review(page, pages["a"])
    press(page, "u", "y", "s")
    assert page.inner_text("#save") == "Save changes"
    assert page.inner_text("#command").startswith("sleepnet report a.edf --stages . ")
    open_review(page, pages["a"])
    assert dialogs == ["beforeunload"]


def test_thirty_epochs_by_mouse_alone_and_in_two_keys(pages, page):
    open_review(page, pages["a"])
    box = page.locator("#strip").bounding_box()

    def cell(number):
        return box["x"] + 100 + (number + 0.5) * (box["width"] - 100) / 72, box["y"] + 12

    page.mouse.move(*cell(10))
    page.mouse.down()
    page.mouse.move(*cell(39), steps=3)
    page.mouse.up()
    page.click("[data-action=N3]")
    assert decisions(page) == dict.fromkeys(range(10, 40), 3)
    for action in ("undo", "on", "unscored", "back", "confirm"):
        page.click(f"[data-action={action}]")
    assert decisions(page) == {10: page.evaluate("night.stages[10]"), 11: -1}
    page.click("#advance")
    press(page, "z", "z", "m", *["PageDown"] * 3, "ArrowLeft", "r", "1")
    assert decisions(page) == dict.fromkeys(range(11, 41), 4) | {41: 1} and epoch(page) == 42
    press(page, "Shift+ArrowRight", "Shift+ArrowRight", "Escape", "w")
    assert [at for at in decisions(page) if at > 41] == [44]


def test_moving_about_leads_and_the_queue(pages, page):
    accept_dialogs(page)
    page.set_viewport_size({"width": 1100, "height": 500})
    open_review(page, pages["a"])
    for typed, expected in (("17", 17), ("0:20:10", 40), ("9:00", 40)):
        press(page, "g", *typed, "Enter")
        assert epoch(page) == expected
    box = page.locator("#message:has-text('has no')").bounding_box()
    assert box["y"] + box["height"] <= 500 and "+0:20:00 elapsed" in page.inner_text("#place")
    page.focus("#share")
    press(page, "Escape", "Enter")
    assert list(decisions(page)) == [40]
    assert page.locator("#gains strong").all_inner_texts() == ["C4-M1", "C3-M2", "Chin"]
    assert {60, 69} <= set(page.evaluate("queue.landmarks"))
    press(page, "PageDown", "PageDown")
    assert page.inner_text("#flags") == "No usable signal: C4-M1."
    page.click("#leads summary")
    page.uncheck("#lead-choice label:has-text('Chin') input")
    page.locator("#gains button").nth(1).click(click_count=2)
    open_review(page, pages["a"])
    shown = page.evaluate("shownLeads(review).map(own => [own.label, Math.round(own.range)])")
    assert shown == [["C4-M1", 75], ["C3-M2", 150]]
    open_review(page, pages["c"])
    time = page.evaluate("clockTime(night, 33)")
    press(page, "g", *time, "Enter")
    assert epoch(page) == 33 and page.evaluate("queue.lights.map(own => own.epoch)") == [10]


def test_the_pages_command_reports_the_second_save(pages, page, cli, tmp_path, monkeypatch):
    """The browser itself names the files in its folder of downloads."""
    (folder := tmp_path / "downloads").mkdir()
    shutil.copy(pages["c"].parents[1] / "c.edf", folder)
    profile = tmp_path / "profile"
    (profile / "Default").mkdir(parents=True)
    settings = {"download": {"default_directory": str(folder), "prompt_for_download": False}}
    settings["profile"] = {"default_content_setting_values": {"automatic_downloads": 1}}
    (profile / "Default/Preferences").write_text(json.dumps(settings))
    open_review(page, pages["c"])
    with page.context.browser.browser_type.launch_persistent_context(
        profile, executable_path=chromium_path(), args=FLAGS
    ) as browser:
        own = browser.new_page()
        browser.new_cdp_session(own).send("Browser.setDownloadBehavior", {"behavior": "default"})
        open_review(own, pages["c"])
        for count, keys in enumerate(
            (["End", "Shift+ArrowLeft", "u"], ["z", "g", *"50", "Enter", "u"]), 1
        ):
            press(own, *keys, "s")
            for _ in range(200):
                if len(list(folder.glob("*.csv"))) < count:
                    own.wait_for_timeout(50)
        press(own, "y")
        open_review(own, pages["c"])
        assert own.is_visible("#command")
        command = shlex.split(own.inner_text("#command"))
    assert sorted(f.name for f in folder.glob("*.csv")) == ["c-reviewed (1).csv", "c-reviewed.csv"]
    monkeypatch.chdir(folder)
    cli(*command[1:])
    stages = pd.read_csv("final/c.csv").stage
    assert list(stages.index[stages == "unscored"]) == [50]


def test_saved_means_that_the_file_gives_what_the_page_shows(pages, page, tmp_path):
    dialogs = accept_dialogs(page)
    open_review(page, pages["a"])
    press(page, "u")
    table = saved(page, tmp_path / "a.csv")
    colour = page.evaluate("getComputedStyle(message).color")
    assert (page.inner_text("#save"), page.inner_text("#message")) == ("Save", "Saved.")
    open_review(page, pages["b"])
    assert page.inner_text("#save") == "Save changes"
    load(page, tmp_path / "a.csv", "from another scoring")
    assert page.inner_text("#save") == "Save changes"
    assert page.evaluate("getComputedStyle(message).color") != colour

    open_review(page, pages["a"])
    table.assign(lights_off_s=600).to_csv(tmp_path / "lit.csv", index=False)
    load(page, tmp_path / "lit.csv", "Loaded")
    assert shown_statistics(page)["time_in_bed_min"] == 40 and page.inner_text("#save") == "Save"
    assert set(saved(page, tmp_path / "again.csv").lights_off_s) == {600}
    press(page, "z")  # which brings back the page's own lights
    assert page.inner_text("#save") == "Save changes" and decisions(page) == {0: -1}
    press(page, "z")
    dialogs.clear()
    load(page, tmp_path / "a.csv", "Loaded")
    assert dialogs == ["confirm"] and decisions(page) == {0: -1}


def test_keys_do_what_the_technician_means(pages, page):
    open_review(page, pages["c"])
    page.select_option("#share", "1")
    page.click("#advance")
    press(page, "w", "n", "w", "n", "n", "w")
    assert decisions(page) == {0: 0, 1: 0, 3: 0}
    page.focus("#share")
    press(page, "3", "Escape", "Shift+ArrowRight", "Shift+Digit2")
    assert decisions(page) == {0: 0, 1: 0, 3: 0, 4: 2, 5: 2}


def test_the_overview_tells_the_time(pages, page):
    open_review(page, pages["c"])
    box = page.locator("#night").bounding_box()
    page.mouse.move(box["x"] + 100 + 0.505 * (box["width"] - 100), box["y"] + 30)
    assert page.inner_text("#pointed") == "23:25:00, epoch 50"
    long = "{start: 85807, stages: Array(400).fill(0)}"  # from 23:50:07
    ticks = page.evaluate(f"ticks({long}, 3)")
    assert [own["time"] for own in ticks] == ["00:00", "01:00", "02:00", "03:00"]
    for text, right in [("23:50", 0), *((own["time"], int(own["epoch"])) for own in ticks)]:
        assert page.evaluate(f"epochNamed({long}, '{text}', 0)") == right
