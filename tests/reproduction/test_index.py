import shutil
from pathlib import Path

from sleepnet.reports.tables import write_csv
from sleepnet.reproduction.findings import Conditions
from sleepnet.reproduction.index import register, write_index

RESULTS = Path(__file__).parents[2] / "results"
QUICK = Conditions(not_comparable=True, quick=True)


def reproduction(root, name, conditions, accuracy, difference, verdict):
    folder = root / "tbme" / name
    record = {"row": "A|B", "metric": "accuracy", "ours": accuracy, "published": 82.3}
    write_csv(folder / "table3.csv", [record | {"difference": difference}])
    claim = {"claim": "A beats B", "metric": "kappa", "ours": 0.02, "low": -0.01, "high": 0.05}
    write_csv(folder / "claims.csv", [claim | {"verdict": verdict}, {"claim": "Not trained"}])
    register(root, folder, "Title", name, f"make {name}", ["table3.md", "fig6.png"], conditions)
    return (root / "README.md").read_text(encoding="utf-8")


def test_the_page_shows_each_folders_figures_and_each_limit_once(tmp_path):
    reproduction(tmp_path, "a", QUICK, 70.04, None, "unclear at this budget")
    reproduction(tmp_path, "b", QUICK, 71.0, None, "unclear at this budget")
    page = reproduction(tmp_path, "c", Conditions(rescored=True), 82.0, -0.3, "undecided")
    theirs, ours, _ = page.split("\n### ")[1:]
    assert "| A\\|B | 82.00 | 82.3 |" in theirs and "](<tbme/c/fig6.png>)\n" in theirs
    assert "| A beats B | κ | +0.020 | -0.010 to +0.050 | undecided |" in theirs
    assert "| A\\|B | 70.0 |\n" in ours and "82.3" not in ours and "![" not in ours
    assert page.count("`quick` trains") == 1 and "SIMULATED" not in page
    assert "Not trained" not in page


def test_damaged_files_keep_their_links_and_a_strangers_page_stays(tmp_path):
    reproduction(tmp_path, "a", Conditions(), 70.0, None, "holds")
    (tmp_path / "tbme" / "a" / "table3.csv").write_text("ours\nsomething else")
    page = reproduction(tmp_path, "b", Conditions(), 71.0, None, "holds")
    assert "(<tbme/a/table3.md>)" in page and "| 71.0 |" in page
    (tmp_path / "README.md").write_text("Mine")
    assert reproduction(tmp_path, "c", Conditions(), 72.0, None, "holds") == "Mine"


def test_the_committed_page_is_what_the_committed_files_give(tmp_path):
    copy = shutil.copytree(RESULTS, tmp_path / "results", ignore=shutil.ignore_patterns("*.png"))
    for name in ("README.md", "studies.md"):
        (copy / name).unlink()
    write_index(copy)
    for name in ("README.md", "studies.md"):
        assert (copy / name).read_bytes() == (RESULTS / name).read_bytes()
