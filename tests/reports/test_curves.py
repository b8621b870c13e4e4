import json

import numpy as np
import pytest

from sleepnet.reports import curves


def curve(values, loss=1.0):
    return [{"step": 10 * n, "loss": loss, "validation": v} for n, v in enumerate(values, 1)]


def test_only_a_late_rise_counts():
    rng, progress = np.random.default_rng(0), np.linspace(0, 1, 48)

    def folds(shape):
        return [curve(shape + rng.normal(0, 0.005, 48)) for _ in range(5)]

    assert curves.late_gain([curve(0.1 * progress)]) == pytest.approx(0.1 * 12 / 47)
    assert curves.is_still_rising(folds(0.7 + 0.05 * progress))
    assert not curves.is_still_rising(folds(np.minimum(0.4 + progress, 0.8)))
    assert not curves.is_still_rising(folds(0.8 - 0.05 * progress))
    for too_little in ([], [curve([None] * 20)], [curve([0.1, 0.5, 0.9])]):
        assert curves.late_gain(too_little) is None


def test_a_plot_puts_higher_values_higher_on_one_scale():
    loss, validation = curves.plots([curve([0.5, 0.7]), curve([0.6, 0.9, 0.8, 0.9])], "macro-f1")
    assert validation.lines == ["25.0,100.0 50.0,50.0", "25.0,75.0 50.0,0.0 75.0,25.0 100.0,0.0"]
    assert (validation.low, validation.high, validation.steps) == ("0.5", "0.9", "40")
    assert "macro F1" in validation.title and "nan" not in loss.lines[0]
    (only_loss,) = curves.plots([curve([None] * 1000)], "accuracy")
    assert len(only_loss.lines[0].split()) == 60


def test_a_report_shows_each_fold_and_warns_of_a_rise(tiny_cohort, cli, brief, cache, tmp_path):
    options = ["--cohort", tiny_cohort, "--folds", 2, "--recipe", "quick", "--out", tmp_path]
    options += ["--only", "table2", "--set", "batch_size=4"]
    folder = tmp_path / "filterbank" / "tiny"
    said = cli("reproduce", "filterbank", *options).err
    report = (folder / "report.html").read_text()
    assert report.count("<polyline") == 4 and "still rising" not in report + said
    run = json.loads((folder / "about.json").read_text())["sources"]["table2"].popitem()[0]
    for path in (cache / "runs" / run).glob("*/record.json"):
        record = json.loads(path.read_text())
        path.write_text(json.dumps(record | {"curve": curve([0.5, 0.6, 0.7, 0.8])}))
    said = cli("reproduce", "filterbank", *options).err
    assert (folder / "report.html").read_text().count("<polyline") == 6
    for text in (said, *((folder / name).read_text() for name in ("report.html", "table2.md"))):
        assert "may do better: Setting 1, triangular bank (table2)." in text
