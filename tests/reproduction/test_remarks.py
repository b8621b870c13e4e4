import pytest

from sleepnet.experiments.seqsleepnet import table2
from sleepnet.recipes.choice import Choice
from sleepnet.reproduction.comparison import metric_table, rows_of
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


def test_a_remark_that_every_row_shares_stands_once(tmp_path, monkeypatch):
    (tmp_path / "remarks.toml").write_text(REMARKS)
    request = PaperRequest("seqsleepnet", tmp_path, choice=Choice("quick"))
    reproduction = make_reproduction(request, "sleep-edf", planning=True)
    monkeypatch.setattr(reproduction, "result", lambda run: made_up(run, 1))

    def lines(model, *channels):
        rows = rows_of({f"P = {count}": reproduction.run(model, count) for count in channels})
        return metric_table(reproduction, "own", "Title", rows, ["kappa"]).markdown().splitlines()

    shared = [line for line in lines("chambon", 1, 2) if "narrow" in line]
    assert shared == ["The rows are forms of one network. Too narrow."]
    assert [line[:7] for line in lines("chambon", 1) if "narrow" in line] == ["| P = 1"]
    assert "one network" not in "".join(lines("tsinalis", 1, 2))

    monkeypatch.setattr(reproduction, "remark", lambda _: "Alike.")
    rows = rows_of({model: reproduction.run(model) for model in ("chambon", "tsinalis")})
    table = metric_table(reproduction, "own", "Title", rows, ["kappa"])
    assert [row["Remark"] for row in table.rows] == ["Alike."] * 2
