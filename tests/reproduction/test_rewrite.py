"""A folder of results is written again from what it keeps."""

import shutil

import numpy as np
import pytest

from sleepnet.reproduction.kept import KEPT_FILE


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}


@pytest.fixture
def reproduce(tiny_cohort, cli, brief, tmp_path):
    def run(paper, *more, code=0):
        options = ["--cohort", tiny_cohort, "--folds", 2, "--recipe", "quick", "--out", tmp_path]
        return cli("reproduce", paper, *options, "--set", "batch_size=4", *more, code=code)

    return run


@pytest.mark.parametrize(
    ("paper", "options", "needs_a_network"),
    [
        ("filterbank", [], "fig4.png"),
        ("tbme", ["--only", "fig8,table7", "--only-folds", 2], None),
        ("stage-transition", ["--only", "fig1,fig3", "--only-folds", 1], "fig3.png"),
    ],
)
def test_every_file_comes_back_after_the_cache_is_lost(
    paper, options, needs_a_network, reproduce, cache, tmp_path
):
    reproduce(paper, *options)
    before = contents(folder := tmp_path / paper / "tiny")
    shutil.rmtree(cache)
    for name in set(before) - {KEPT_FILE, "about.json", needs_a_network}:
        (folder / name).unlink()
    reproduce(paper, *options, "--rewrite")
    assert contents(folder) == before and not (cache / "runs").exists()


def test_other_settings_or_a_damaged_file_are_refused_and_change_nothing(reproduce, tmp_path):
    assert "kept.npz: is missing" in reproduce("filterbank", "--rewrite", code=2).err
    reproduce("filterbank", "--only", "table3")
    before = contents(folder := tmp_path / "filterbank" / "tiny")
    for other in (["--seed", 1], ["--set", "learning_rate=0.1"], ["--folds", 4]):
        assert "does not give" in reproduce("filterbank", *other, "--rewrite", code=2).err
    assert "trains nothing" in reproduce("tbme", "--recipe", "authors", "--rewrite", code=2).err
    assert contents(folder) == before and not (folder / "earlier").exists()

    with np.load(folder / KEPT_FILE) as file:
        arrays = dict(file)
    assert {a.dtype for name, a in arrays.items() if ", fold" in name} == {np.dtype(np.int8)}
    np.savez(folder / KEPT_FILE, **arrays | {"format_version": 2})
    assert "Upgrade sleepnet" in reproduce("filterbank", "--rewrite", code=2).err
    (folder / KEPT_FILE).write_bytes(before[KEPT_FILE][:-50])
    assert "missing or damaged" in reproduce("filterbank", "--rewrite", code=2).err


def test_kept_outputs_never_stand_in_for_a_training(reproduce, cache, tmp_path):
    reproduce("filterbank", "--only", "table3")
    before = contents(folder := tmp_path / "filterbank" / "tiny")
    shutil.rmtree(cache / "runs")
    assert "1 of 1 runs" in reproduce("filterbank", "--only", "table3").err
    assert contents(folder / "earlier" / "1") == before
