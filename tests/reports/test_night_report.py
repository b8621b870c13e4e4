import numpy as np

from tests.making import slow_noise, write_raw_edf


def test_the_report_in_a_browser(cli, model, page, tmp_path):
    path = write_raw_edf(
        tmp_path / "<i>a&b.edf", [("<u>EEG $^$</u>", np.r_[slow_noise(540), np.zeros(6000)])]
    )
    (tmp_path / "awake.txt").write_text("W\n" * 20)
    cli("score", path, "--model", model, "--reference", tmp_path / "awake.txt", "--out", tmp_path)
    page.goto(path.with_suffix(".html").as_uri())
    found = page.evaluate("""({
        drawn: [...document.images].map(i => i.naturalWidth > 100 && i.src.startsWith("data:")),
        injected: document.querySelectorAll("i, u").length,
        overflows: document.documentElement.scrollWidth > innerWidth,
        review: document.querySelectorAll("#review tr").length,
        text: document.body.innerText})""")
    text = found.pop("text")
    assert found == {"drawn": [True, True], "injected": 0, "overflows": False, "review": 21}
    for words in (
        "not a medical device",
        "<i>a&b",
        "<u>EEG $^$</u>",
        "18 to 19",
        "Wake after sleep onset",
        "Epochs compared",
    ):
        assert words in text


def test_the_first_printed_page_holds_the_times_the_warnings_and_the_statistics(
    cli, model, page, tmp_path
):
    flat = np.r_[slow_noise(600), np.zeros(30_000)]
    path = write_raw_edf(tmp_path / "a.edf", [("C4-M1", flat)])
    cli("score", path, "--model", model, "--lights-off", "23:01", "--out", tmp_path)
    page.goto((tmp_path / "a.html").as_uri())
    page.emulate_media(media="print")
    pixels_in_a_mm, margins = 96 / 25.4, 24  # A4 is the narrower sheet, and Letter the shorter
    page.set_viewport_size({"width": int((210 - margins) * pixels_in_a_mm), "height": 500})
    for part in ("facts", "warnings", "statistics", "times", "stages"):
        box = page.locator(f"#{part}").bounding_box()
        assert box["y"] + box["height"] < (279 - margins) * pixels_in_a_mm / 2
    assert "2020-01-02, 23:00:00 to 23:15:00" in page.inner_text("#facts")
    assert "23:01:00, from the option --lights-off" in page.inner_text("#facts")


def test_a_report_names_its_reference_and_counts_time_from_an_unknown_start(
    cli, model, page, tmp_path
):
    night = write_raw_edf(tmp_path / 'a"<b.edf', [("C4-M1", slow_noise(900))], time=b"xx.xx.xx")
    (stages := tmp_path / "truth.txt").write_text("W\n" * 5 + "N2\n" * 19 + "?\n" * 2 + "W\n" * 4)
    cli(
        "score",
        night,
        "--model",
        model,
        "--reference",
        stages,
        "--lights-off",
        "90s",
        "--out",
        tmp_path / "s",
    )
    page.goto(next((tmp_path / "s").glob("a*b.html")).as_uri())
    text = page.inner_text("#agreement")
    assert "The reference is truth.txt" in text
    assert "includes 3 epochs outside the lights, and lacks 2 epochs" in text
    rules = "[...document.styleSheets[0].cssRules].find(rule => rule.type == 6).cssText"
    assert 'content: "Sleep stages of a\\"<b"' in page.evaluate(
        rules
    ) and "counter(page)" in page.evaluate(rules)
    (stages := tmp_path / "final.txt").write_text("W\n" * 5 + "N2\n" * 19 + "W\n" * 6)
    cli("report", night, "--stages", stages, "--out", tmp_path / "f")
    page.goto(next((tmp_path / "f").glob("a*b.html")).as_uri())
    times = " ".join(page.inner_text("#times").split())
    assert "Sleep onset 00:02:30 after the start Final waking 00:12:00 after the start" in times
