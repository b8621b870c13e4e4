"""What a program that imports sleepnet can count on."""

import inspect
import json
import re
import shutil

import keras
import numpy as np
import pandas as pd
import pytest

import sleepnet
from sleepnet import SleepnetError, layers, models
from sleepnet.errors import is_command
from sleepnet.recipes.catalogue import NETWORKS, recipe_for


def test_a_study_runs_from_python_as_it_does_from_the_command(model, night, cli, tmp_path):
    shutil.copy(night, night.with_name("second.edf"))
    night.with_name("bad.edf").write_text("no recording")
    out, options = tmp_path / "scored", {"lights_off": "23:05", "jobs": 1}
    summary = sleepnet.score_study(night.parent, out=out, model=model, **options).set_index("night")
    assert summary.status.to_dict() == {"bad": "failed", "night": "scored", "second": "scored"}
    expected = sleepnet.score(night, model).statistics("23:05")
    assert summary.total_sleep_time_min["night"] == expected["total_sleep_time_min"]
    assert summary.time_in_bed_min["night"] == 15
    words = "score", night.parent, "--model", model, "--lights-off", "23:05", "--out", out
    assert "2 of 3 nights are up to date" in cli(*words, code=2).err
    assert list(pd.read_csv(out / "summary.csv").columns) == ["night", *summary.columns]
    # Folders of 0.2.0 hold this, and would be scored again if it changed.
    assert json.loads((out / ".night.sleepnet.json").read_text())["origin"] == {
        **{"is_final": False, "model_id": summary.model_id["night"], "adapt": True, "options": []},
        **{"review": False, "keep_bad_signal": False, "version": "0.2.0"},
        "lights": [summary_of_light("23:05"), None],
    }

    stages = tmp_path / "stages.txt"
    final = sleepnet.report_study(night, stages=stages, out=tmp_path / "final")
    asleep = sum(name != "W" for name in stages.read_text().split())
    assert final.total_sleep_time_min.tolist() == [asleep / 2]
    with pytest.raises(SleepnetError, match=r"bad\.edf"):
        sleepnet.score_study(night.with_name("bad.edf"), out=tmp_path / "none", model=model)


def summary_of_light(text):
    from sleepnet.hypnograms.lights import parse_light

    return f"{parse_light(text, '')} from the option --lights-off"


def test_a_hypnogram_is_made_from_names():
    hypnogram = sleepnet.Hypnogram(["W", "WAKE", "N1", "R", "unscored"], epoch_seconds=20)
    assert hypnogram.stages == ["W", "W", "N1", "REM", "unscored"]
    assert hypnogram.statistics()["total_sleep_time_min"] == pytest.approx(2 / 3, abs=0.05)
    other = sleepnet.Hypnogram(np.array(["W", "N1", "N1", "REM", "W"]), 20)
    assert hypnogram.agreement(other)["accuracy"] == 0.75
    for bad, cause in ((["W", "N5"], "'N5' is no stage"), ([0, 1], "0 is no stage"), ([], "empty")):
        with pytest.raises(SleepnetError, match=f"stages: .*{cause}"):
            sleepnet.Hypnogram(bad)


def test_the_bland_altman_plot_shows_each_nights_error(tiny_cohort):
    nights = pd.read_csv(tiny_cohort).hypnogram
    truth = [tiny_cohort.with_name(name).read_text().split() for name in nights]
    rows = [
        (name.removesuffix(".txt"), epoch, "W" if epoch < 10 * number else stage)
        for number, (name, own) in enumerate(zip(nights, truth, strict=True))
        for epoch, stage in enumerate(own)
    ]
    answers = pd.DataFrame(rows, columns=["night", "epoch", "stage"])
    axis = sleepnet.evaluate(dataset=tiny_cohort, predictions=answers).plot_bland_altman()
    lost = np.array([-sum(s != "W" for s in own[: 10 * n]) / 2 for n, own in enumerate(truth)])
    assert axis.collections[0].get_offsets()[:, 1].tolist() == lost.tolist() and lost.any()
    limits = lost.mean() + np.array([0, -1.96, 1.96]) * lost.std(ddof=1)
    assert np.allclose([line.get_ydata()[0] for line in axis.lines], limits)


@pytest.mark.parametrize("name", sorted(set(models.__all__) - {"Stager", "FilterbankDNN"}))
def test_a_network_has_the_defaults_of_its_paper(name):
    model = getattr(models, name)(channels=["eeg"], trainable=False)
    shape = model.compute_output_spec(
        keras.KerasTensor((1, len(model.input_offsets), *model.epoch_shape))
    )
    assert shape.shape == (1, len(model.output_offsets), 5)
    config = json.loads(json.dumps(model.get_config()))
    if name in NETWORKS:
        papers = [recipe_for(own, "paper").options for own in NETWORKS[name].models]
        assert any(options.items() <= config.items() for options in papers)
    assert not type(model).from_config(config).trainable


@pytest.mark.parametrize("name", layers.__all__)
def test_a_layer_keeps_trainable_and_explains_its_arguments(name):
    kind = getattr(layers, name)
    layer = kind(*[4] * (name == "BatchNormGRU"), trainable=False)
    assert not kind.from_config(layer.get_config()).trainable
    own = set(layer.get_config()) - set(keras.layers.Layer().get_config())
    assert [argument for argument in own if f"    {argument}: " not in kind.__doc__] == []


def test_no_public_function_takes_or_gives_a_bare_any():
    public = [getattr(sleepnet, name) for name in sleepnet.__all__]
    public += [own for kind in public if inspect.isclass(kind) for own in vars(kind).values()]
    functions = [own for own in public if inspect.isfunction(own) and own.__name__[0] != "_"]
    vague = [
        f.__name__
        for f in functions
        if re.search(r"(?<!, )\b(typing\.)Any", str(inspect.signature(f)))
    ]
    assert len(functions) > 25 and vague == []


def test_an_error_names_the_parameter_in_python_and_the_option_in_a_command(
    model, tiny_cohort, cli
):
    with pytest.raises(SleepnetError, match=r"^path='x.txt': give a file name"):
        sleepnet.load_model(model).save("x.txt")
    with pytest.raises(SleepnetError, match=r"^out='x.txt': give a file name"):
        sleepnet.train(tiny_cohort, out="x.txt")
    assert "error: --out x.txt: give" in cli("train", tiny_cohort, "--out", "x.txt", code=2).err
    error = SleepnetError("a--b.edf: give --from or --only-folds, then `sleepnet x --jobs 2`.")
    assert str(error) == "a--b.edf: give `start_from` or `only_folds`, then `sleepnet x --jobs 2`."
    assert not is_command.get()
