from sleepnet.reports.tables import Table
from sleepnet.reproduction.outputs import write_paper_page


def test_the_verdict_and_a_remark_are_in_view_however_wide_the_table(page, tmp_path):
    figures = {f"Metric {number}": "50.0" for number in range(30)}
    remarks = {"First": "Too <narrow>.", "Second": ""}
    rows = [
        {"System": name} | figures | {"Verdict": "reproduced", "Remark": text}
        for name, text in remarks.items()
    ]
    rest = {"title": "", "stamp": "", "caveat": "", "warnings": [], "curves": [], "runs": []}
    rest["about"] = []
    path = tmp_path / "report.html"
    write_paper_page(tmp_path, [Table("table2", "Wide", rows, [])], **rest)
    page.goto(path.as_uri())
    first, remark, second = (
        page.get_by_text(text).first.bounding_box() for text in ("First", "Too <narrow>.", "Second")
    )
    assert first["y"] < remark["y"] < second["y"]
    assert remark["x"] == first["x"] and page.get_by_text("Too <narrow>.").count() == 1
    page.emulate_media(media="print")
    page.set_viewport_size({"width": (width := int(186 * 96 / 25.4)), "height": 500})
    verdict = page.get_by_text("reproduced").first.bounding_box()
    assert verdict["y"] == page.get_by_text("First").first.bounding_box()["y"]
    assert page.evaluate("document.documentElement.scrollWidth") == width
    assert page.get_by_text("50.0").count() == 60
