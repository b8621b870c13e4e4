import pytest

from sleepnet.experiments.seqsleepnet import table2
from sleepnet.recipes.choice import Choice
from sleepnet.reproduction.driver import make_reproduction
from sleepnet.reproduction.index import register
from sleepnet.reproduction.request import PaperRequest
from tests.experiments.test_wiring import made_up

REMARKS = '''
[sleep-edf.quick]
Chambon = """Too
    narrow."""

[other.quick]
Tsinalis = "Of other data."
'''


@pytest.mark.parametrize(
    ("choice", "expected"),
    [
        (Choice("quick"), {"Chambon": "Too narrow."}),
        (Choice("released"), {}),
        (Choice("quick", settings={"max_steps": 50}), {}),
    ],
)
def test_a_remark_stands_only_beside_the_run_that_it_was_written_for(
    tmp_path, monkeypatch, choice, expected
):
    (tmp_path / "remarks.toml").write_text(REMARKS)
    reproduction = make_reproduction(
        PaperRequest("seqsleepnet", tmp_path, choice=choice), "sleep-edf", planning=True
    )
    monkeypatch.setattr(reproduction, "result", lambda run: made_up(run, 1))
    (table,) = table2.build(reproduction)
    assert {row["System"]: row["Remark"] for row in table.rows if row.get("Remark")} == expected
    folder = tmp_path / "seqsleepnet" / "sleep-edf"
    table.write(folder)
    register(tmp_path, folder, "Title", "stamp", "command", ["table2.md"], reproduction.conditions)
    lines = (tmp_path / "README.md").read_text(encoding="utf-8").splitlines()
    assert [line.split()[1] for line in lines if "| Too narrow. |" in line] == list(expected)


@pytest.mark.parametrize("text", ["Chambon = 'x'", "[a.quick]\nChambon = 1", "[a.quick"])
def test_unreadable_remarks_are_refused_before_any_training(tmp_path, tiny_cohort, cli, text):
    (tmp_path / "remarks.toml").write_text(text)
    command = ("reproduce", "tbme", "--cohort", tiny_cohort, "--dry-run", "--out", tmp_path)
    assert "remarks.toml: " in cli(*command, code=2).err
