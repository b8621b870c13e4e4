"""Rows and claims lead to the systems that they name. The results here are made up."""

import re
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest

from sleepnet.evaluation.predictions import Predictions
from sleepnet.papers import PAPERS, experiment
from sleepnet.recipes.choice import Choice
from sleepnet.reproduction.driver import make_reproduction
from sleepnet.reproduction.findings import Conditions
from sleepnet.reproduction.request import PaperRequest
from sleepnet.reproduction.settings_table import notes_on

POINTS = {"DeepCNN": -3, "AttentionRNN": 6, "EndToEndDeepSleepNet": 9, "SeqSleepNet": 12}
# The test of the authors' real outputs covers these, which set one network against itself.
ON_VOTING = ("Voting beats", "Multiplicative voting", "Multitask matches")
# Words in the name of a row, and what its run must then be.
WORDS = {
    r"One-to-many|Multitask|M-E2E": lambda run, _: shape(run) == (1, 3),
    r"One-to-one|^E2E-ARNN": lambda run, _: shape(run) == (1, 1),
    r"Many-to-one": lambda run, _: shape(run) == (3, 1),
    r"1-max CNN": lambda run, _: run.recipe.network == "OneMaxCNN",
    r"deep CNN": lambda run, _: run.recipe.network == "DeepCNN",
    r"ARNN": lambda run, _: run.recipe.network == "AttentionRNN",
    r"E2E-DeepSleepNet": lambda run, _: run.recipe.network == "EndToEndDeepSleepNet",
    r"SeqSleepNet|Chambon|Tsinalis|DeepSleepNet1": lambda run, m: run.recipe.network == m[0],
    r"P = (\d)": lambda run, m: run.channels == ("eeg", "eog", "emg")[: int(m[1])],
    r"(?:Net-|L = )(\d+)": lambda run, m: shape(run) == (int(m[1]),) * 2,
    r"Depth (\d)": lambda run, m: run.recipe.options["depth"] == int(m[1]),
    r"(?:Q = |\d/)(\d+)": lambda run, m: run.recipe.options["filters_per_width"] == int(m[1]),
    r"τ = (\d)": lambda run, m: shape(run) == (1, 2 * int(m[1]) + 1),
    r"(Left|Own|Right)$": lambda run, m: (
        run.recipe.options["output_offsets"] == ["LOR".index(m[0][0]) - 1]
    ),
    r"(learned|triangular) bank": lambda run, m: bool(run.recipe.bank) == (m[1] == "learned"),
    r"Setting 1": lambda run, _: run.dataset.protocol == "in-bed",
    r"as (published|described)": lambda run, m: (
        run.dataset.protocol == {"published": "in-bed-30-published", "described": "in-bed-30"}[m[1]]
    ),
    r"^(Neither|Confusion|Transition|Both)$": lambda run, m: all(
        run.recipe.options[task.lower()] == (m[0] in (task, "Both"))
        for task in ("Confusion", "Transition")
    ),
}


def shape(run):
    return tuple(len(run.recipe.options[f"{side}_offsets"]) for side in ("input", "output"))


def script(paper, name):
    return import_module(f"{experiment(paper).__name__}.{name}")


def merit(run):
    """Points of accuracy in a world where every paper is right."""
    options = run.recipe.options
    clear = [shape(run) == (1, 3), run.recipe.bank, options.get("confusion")]
    clear += [options.get("transition"), len(run.channels) > 1]
    slight = [shape(run)[0] == 30, options.get("depth") == 2]
    slight += [options.get("filters_per_width") in (1000,)]
    gains = 3 * sum(map(bool, clear)) + 0.5 * sum(slight)
    return POINTS.get(run.recipe.network, 0) + gains


def made_up(run, sign):
    """Twenty subjects with 1,000 epochs each, and errors spread evenly over the stages."""
    position = np.tile(np.arange(1000), 20)
    subject, reference = np.repeat(np.arange(20), 1000), position % 5
    wrong = position < 400 + 5 * subject - 10 * sign * merit(run)
    probabilities = np.eye(5)[(reference + wrong) % 5]
    heads = [np.roll(probabilities, -k, 0) + 0.1 for k in run.recipe.options["output_offsets"][:5]]
    return Predictions(subject, subject, position, reference, probabilities, np.stack(heads, 1))


def built(paper, name, monkeypatch, recipe="released", sign=1, **settings):
    request = PaperRequest(paper, choice=Choice(recipe, settings=settings))
    reproduction = make_reproduction(request, "sleep-edf", planning=True)
    load = reproduction.dataset
    monkeypatch.setattr(
        reproduction, "dataset", lambda protocol: replace(load(protocol), verified=True)
    )
    monkeypatch.setattr(reproduction, "result", lambda run: made_up(run, sign))
    return reproduction, script(paper, name).build(reproduction)[0]


@pytest.mark.parametrize("paper", PAPERS)
def test_each_row_is_the_system_that_it_names(paper):
    reproduction, checked = make_reproduction(PaperRequest(paper), "sleep-edf", planning=True), 0
    for name in experiment(paper).OUTPUTS:
        for row, run in script(paper, name).runs(reproduction).items():
            for words, holds in WORDS.items():
                if match := re.search(words, row):
                    assert holds(run, match), (name, row, words)
                    checked += 1
    assert checked >= 8


@pytest.mark.parametrize("paper", PAPERS)
@pytest.mark.parametrize(
    ("recipe", "sign", "word"),
    [
        ("released", 1, "holds"),
        ("paper", -1, "reversed"),
        ("quick", 1, "ahead at this budget"),
        ("quick", -1, "behind at this budget"),
    ],
)
def test_a_claim_follows_the_side_that_it_names_first(paper, monkeypatch, recipe, sign, word):
    records = built(paper, "claims", monkeypatch, recipe, sign)[1].records
    for record in (record for record in records if not record["claim"].startswith(ON_VOTING)):
        if record["test"] == "above 0":
            assert (sign * record["ours"] > 1, record["verdict"]) == (True, word), record
            assert record["published"] is None or record["published"] > 0, record
        elif recipe == "quick":
            assert record["verdict"] == "close at this budget", record
        else:
            assert (record["ours"], record["verdict"]) == (pytest.approx(sign / 2), "holds"), record


@pytest.mark.parametrize(
    ("paper", "name"), [("tbme", "table3"), ("filterbank", "table2"), ("seqsleepnet", "table2")]
)
def test_a_table_shows_each_runs_own_result(paper, name, monkeypatch):
    reproduction, table = built(paper, name, monkeypatch)
    found = {r["row"]: r for r in table.records if r["metric"] == "accuracy"}
    for row, run in script(paper, name).runs(reproduction).items():
        assert found[row]["ours"] == pytest.approx(55.25 + merit(run))
        assert found[row]["low"] < found[row]["ours"] < found[row]["high"]


def test_a_changed_recipe_is_listed_and_gets_no_verdict(monkeypatch):
    verdicts = {}
    for passes in (200, 20):
        reproduction, table = built("tbme", "table3", monkeypatch, passes=passes)
        verdicts[passes] = {row.get("Verdict") for row in table.rows} - {None}
        sources = [row["Source"] for row in table.rows[:3]]
        assert sources == (["Ours", "Published", "Difference"] if passes == 200 else [""] * 3)
    assert verdicts == {200: {"not reproduced"}, 20: {"not comparable"}}
    assert "recipe released, changed" in reproduction.stamp
    notes = notes_on(list(script("tbme", "table3").runs(reproduction).values()))
    assert "The recipe was changed: passes = 20 (instead of 200)." in notes
    claims = built("tbme", "claims", monkeypatch, passes=20)[1]
    assert all(record["verdict"].endswith("at this budget") for record in claims.records)


@pytest.mark.parametrize("recipe", ["released", "quick"])
@pytest.mark.parametrize("name", ["table3", "table4", "table6", "claims"])
def test_a_cell_holds_one_value(monkeypatch, recipe, name):
    text = built("tbme", name, monkeypatch, recipe)[1].markdown()
    cells = [cell for line in re.findall(r"(?m)^\|.*", text) for cell in line.split("|")[2:]]
    figures = [cell.strip() for cell in cells if re.search(r"\d\.\d", cell)]
    assert figures and "<br>" not in text
    assert [f for f in figures if not re.fullmatch(r"[-+\d.]+( to [-+\d.]+)?", f)] == []
    main = text.partition("###")[0]
    assert ("| Published |" in main) == (recipe == "released")


def test_a_change_to_some_of_the_runs_takes_the_verdict_from_all(monkeypatch):
    for setting in ({"filters_per_width": 10}, {"maps": 10}):  # the first runs, and the last
        reproduction, table = built("tbme", "table3", monkeypatch, **setting)
        assert {row["Verdict"] for row in table.rows} == {"not comparable"}
        assert reproduction.conditions == Conditions(not_comparable=True)
