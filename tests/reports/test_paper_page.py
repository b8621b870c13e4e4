from sleepnet.reports.tables import Table
from sleepnet.reproduction.outputs import write_paper_page


def test_a_remark_is_in_view_under_its_row_however_wide_the_table(page, tmp_path):
    figures = {f"Metric {number}": "50.0" for number in range(30)}
    remarks = {"First": "Too <narrow>.", "Second": ""}
    rows = [{"System": name} | figures | {"Remark": text} for name, text in remarks.items()]
    rest = {"title": "", "stamp": "", "caveat": "", "warnings": [], "curves": [], "runs": []}
    path = tmp_path / "report.html"
    write_paper_page(tmp_path, [Table("table2", "Wide", rows, [])], **rest)
    page.goto(path.as_uri())
    first, remark, second = (
        page.get_by_text(text).bounding_box() for text in ("First", "Too <narrow>.", "Second")
    )
    assert first["y"] < remark["y"] < second["y"]
    assert remark["x"] == first["x"]
