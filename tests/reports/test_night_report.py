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
