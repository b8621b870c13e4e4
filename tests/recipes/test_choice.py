"""Recipes from a user's file and from `--set`."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from sleepnet import SleepnetError
from sleepnet.cli.options import parse_settings
from sleepnet.recipes.catalogue import MODELS, recipe_for
from sleepnet.recipes.choice import choose, valid_keys
from tests.reference import OUR_MODELS

ROOT = Path(__file__).parents[2]


def chosen(model, recipe="quick", *pairs):
    choice = choose(recipe, "quick", parse_settings(pairs))
    return choice.applied(recipe_for(model, choice.name), model)


@pytest.mark.parametrize("model", MODELS)
def test_a_copy_of_our_file_changes_nothing(model, tmp_path):
    copy = shutil.copy(MODELS[model].path, tmp_path)
    for name in MODELS[model].sections:
        found = chosen(model, f"{copy}:{name}")
        assert (found.identity(), found.changes) == (recipe_for(model, name).identity(), ())


def test_set_reaches_settings_options_windows_and_the_bank():
    pairs = "learning_rate=1e-3 options.widths=[2,4] dropout=.5 max_steps=None cosine=False"
    more = "sampling=balanced output_context=2 bank.hidden_units=[8] passes=40.0"
    found = chosen("multitask-cnn", "quick", *pairs.split(), *more.split())
    assert (found.learning_rate, found.max_steps, found.cosine) == (1e-3, None, False)
    assert (found.sampling, found.bank.options["hidden_units"]) == ("balanced", [8])
    assert (found.options["widths"], found.options["dropout"]) == ([2, 4], 0.5)
    assert found.options["output_offsets"] == [-2, -1, 0, 1, 2]
    assert "max_steps = none (instead of 1000)" in found.changes
    assert len(found.changes) == 8  # 40 passes is no change
    assert chosen("seqsleepnet", "quick", "sequence_length=3").options["input_offsets"] == [0, 1, 2]
    assert chosen("multitask-cnn", "quick", "bank=none", "bank.passes=2").bank is None


@pytest.mark.parametrize(
    ("model", "pair", "message"),
    [
        ("multitask-cnn", "learning_rat=1", "nearest is 'learning_rate'"),
        ("multitask-cnn", "bank.max_step=1", "nearest is 'bank.max_steps'"),
        ("multitask-cnn", "filters=3", "nearest is 'filters_per_width'"),
        ("multitask-cnn", "learning_rate=-1", "above 0"),
        ("multitask-cnn", "learning_rate=nan", "above 0"),
        ("multitask-cnn", "learning_rate=0,1", "above 0"),
        ("multitask-cnn", "batch_size=2.5", "whole number"),
        ("multitask-cnn", "batch_size=true", "whole number"),
        ("multitask-cnn", "batch_size=none", "whole number"),
        ("multitask-cnn", "dropout=1", "under 1"),
        ("multitask-cnn", "widths=3", "a list"),
        ("multitask-cnn", "widths=[0]", "a list"),
        ("multitask-cnn", "sampling=even", "one of balanced"),
        ("multitask-cnn", "input_context=1", "not both"),
        ("multitask-cnn", "passes", "KEY=VALUE"),
        ("seqsleepnet", "cell=lstm", "normalised-lstm"),
        ("best", "batch_size=4", "number of members"),
        ("stage-transition", "filters=12", "filters (12) must be a multiple of first_filters (8)"),
        ("stage-transition", "first_filters=16", "multiple of first_filters (16)"),
    ],
)
def test_an_unknown_key_or_a_bad_value_is_refused(model, pair, message):
    with pytest.raises(SleepnetError, match=re.escape(message)):
        chosen(model, "quick", pair)


def test_a_file_names_its_base_by_its_sections(tmp_path):
    file = tmp_path / "mine.toml"
    file.write_bytes(b"\xef\xbb\xbfpasses = 3\r\n[options]\r\nunits = 8\r\n")
    found = chosen("seqsleepnet", file, "passes=4")
    assert (found.name, found.passes, found.options["units"]) == ("quick", 4, 8)
    file.write_text("[paper]\npasses = 3\nl2 = 0.5\n[released]\nl2 = 0.25\n")
    found = chosen("seqsleepnet", file)
    assert (found.name, found.passes, found.l2, found.loss_scale) == ("released", 3, 0.25, 32)
    assert chosen("seqsleepnet", f"{file}:paper").l2 == 0.5
    for text, message in (
        ("passes = ", "not valid TOML"),
        ("[relased]\npasses = 3", "no section .relased"),
        ("[relased]", "no section .relased"),
        ("[quick.on_mas]\npasses = 3", "no section .on_mas"),
        ("[paper]\npases = 3\n[quick]", "nearest is 'passes'"),
        ("[models.seqslepnet]\nunits = 3", "nearest is 'seqsleepnet'"),
        ('[choices]\ncell = ["mine"]', "only a network's own file"),
        ("paper = 3", "must be a table"),
        ('network = "OneMaxCNN"', "which seqsleepnet is not"),
        ('network = "os"', "no network 'os'"),
    ):
        file.write_text(text)
        with pytest.raises(SleepnetError, match=f"mine.toml.*{message}"):
            chosen("seqsleepnet", file)


def test_a_file_and_set_reach_train(cli, tiny_cohort, brief, tmp_path, cache):
    (tmp_path / "mine.toml").write_text('network = "Chambon"\n[quick]\noptions.filters = 2\n')
    options = ("--recipe", tmp_path / "mine.toml", "--set", "l2=0.5", "--out", tmp_path / "m.keras")
    cli("train", tiny_cohort, *options)
    stored = json.loads(next(cache.glob("runs/Chambon-*/run.json")).read_text())["recipe"]
    assert (stored["l2"], stored["options"]["filters"]) == (0.5, 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--set unit=3", "tbme has no setting 'unit'"),
        ("--set output_context=2", "cannot change it"),
        ("--set passes=2 --recipe authors", "trains nothing"),
        ("--recipe fast", "or a .toml file"),
        ("--recipe absent.toml", "no such file"),
    ],
)
def test_reproduce_refuses_what_no_run_can_take(cli, options, message):
    assert message in cli("reproduce", "tbme", "--dry-run", *options.split(), code=2).err


def test_every_setting_is_documented():
    manual = (ROOT / "docs" / "recipes.md").read_text()
    keys = {key for model in OUR_MODELS for key in valid_keys(recipe_for(model, "quick"))}
    assert [key for key in keys if f"`{key.removeprefix('bank.')}`" not in manual] == []


def test_a_new_network_needs_one_model_file_and_one_recipe_file(tiny_cohort, tmp_path):
    manual = (ROOT / "docs" / "own-model.md").read_text().partition("## Add a network")[2]
    shutil.copytree(ROOT / "sleepnet", tmp_path / "sleepnet")
    for path, kind in (
        ("models/mean_spectrum.py", "python"),
        ("recipes/mean-spectrum.toml", "toml"),
    ):
        (tmp_path / "sleepnet" / path).write_text(
            re.search(rf"```{kind}\n(.*?)```", manual, re.S)[1]
        )
    options = ["--model", "mean-spectrum", "--set", "units=16", "--folds", "2", "--out", "out"]
    command = [sys.executable, "-m", "sleepnet", "crossval", tiny_cohort, *options]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert json.loads((tmp_path / "out" / "metrics.json").read_text())["kappa"] > 0.2


def test_a_printed_command_asks_for_the_same_again(monkeypatch):
    from sleepnet.cli.main import main
    from sleepnet.reproduction import driver

    asked = []
    monkeypatch.setattr(driver, "dataset_kinds", lambda request: asked.append(request) or ())
    words = ["reproduce", "tbme", "--cohort", "my lab's $nights.csv", "--eeg", "EEG C4-M1"]
    words += ["--unit", "mV", "--set", "widths=[3, 5]", "--stage-codes", "1=W,2=N1", "--seed", "4"]
    main(words)
    main(shlex.split(asked[0].command("cohort"))[1:])
    assert asked[1] == asked[0] and asked[0].reading.unit == "mV"
