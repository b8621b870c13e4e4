"""Channels that name their lead, from a dataset through a model's file to scoring."""

import gzip
import io

import h5py
import numpy as np
import pytest

import sleepnet
from sleepnet import SleepnetError
from sleepnet.api.arguments import as_channels
from sleepnet.datasets.named import named
from sleepnet.models import files
from tests.making import NAMES, noise, simulated, write_raw_edf

LEADS = ("eeg:C4-M1", "eeg:O2-M1", "eog")


def montage(seed, epochs=40):
    stages, signals = simulated(epochs, seed)
    other = simulated(epochs, seed + 50)[1]["eeg"]
    return stages, {"EEG O2-M1": other, "E1-M2": signals["eog"], "EEG C4-M1": signals["eeg"]}


@pytest.fixture
def two_leads(tmp_path):
    for seed in range(3):
        stages, signals = montage(seed)
        write_raw_edf(tmp_path / f"n{seed}.edf", signals.items())
        (tmp_path / f"n{seed}.txt").write_text("\n".join(NAMES[stage] for stage in stages))
    lines = ["recording,hypnogram,subject", *(f"n{n}.edf,n{n}.txt,s{n}" for n in range(3))]
    (tmp_path / "cohort.csv").write_text("\n".join(lines))
    return tmp_path / "cohort.csv"


def exported(path):
    with h5py.File(path) as file:
        return list(file.attrs["channels"]), file["x"][()]


def test_channels_go_by_role_and_then_in_the_given_order():
    assert as_channels("EOG, eeg: Pz-Oz ,Eeg:Fpz-Cz") == ("eeg:Pz-Oz", "eeg:Fpz-Cz", "eog")


@pytest.mark.parametrize(
    "text", ["eeg:", "eeg,eeg:C3", "eeg:c3,eeg:C3", "eeg,eeg", "ecg:I", "eeg:#2"]
)
def test_channels_that_are_unclear_are_refused(text):
    with pytest.raises(SleepnetError, match="channels="):
        as_channels(text)


def test_the_exported_file_has_each_lead_in_its_place(two_leads, tmp_path, cli):
    cli(
        "prepare", two_leads, "--channels", "eog,eeg:O2-M1,eeg:C4-M1", "--export", tmp_path / "x.h5"
    )
    channels, values = exported(tmp_path / "x.h5")
    assert channels == ["eeg:O2-M1", "eeg:C4-M1", "eog"]
    for place, label in enumerate(["EEG O2-M1", "EEG C4-M1", "E1-M2"]):
        samples = montage(1)[1][label]
        assert np.allclose(values[40:80, :, place].ravel(), samples - samples.mean(), atol=0.2)
    plain, both = (sleepnet.load_dataset(two_leads, channels=own) for own in (None, LEADS))
    assert (plain.channels, both.channels) == (("eeg", "eog"), LEADS)
    assert plain._dataset.nights[0].keys["eeg"] == both._dataset.nights[0].keys["eeg:C4-M1"]
    for channels, words in {
        "eeg:C4-M1,eeg:Pz-Oz": "no channel 'Pz-Oz'",
        "eeg:C4-M1,eeg:C4-A1": "are both",
    }.items():
        assert words in cli("prepare", two_leads, "--channels", channels, code=2).err


def test_a_model_remembers_its_leads(two_leads, tmp_path, cli, brief):
    dataset, path = sleepnet.load_dataset(two_leads, folds=3), tmp_path / "m.keras"
    found = sleepnet.crossval(dataset, "multitask-cnn", channels=LEADS, only_folds=[1])
    model = sleepnet.load_model(found._run.fold_folder(0) / "model.keras")
    model.save(path)
    assert model.channels == LEADS
    expected, signals = found._result.trials[0].probabilities, montage(0)[1]

    def scored(labels, **options):
        night = write_raw_edf(
            tmp_path / "new.edf", [(new, signals[old]) for new, old in labels.items()]
        )
        return sleepnet.score(sleepnet.read_night(night, **options), path).probabilities

    others = {"LOC": "E1-M2", "C4:A1": "EEG C4-M1", "F4-M1": "E1-M2", "O2:A1": "EEG O2-M1"}
    assert np.allclose(scored(others), expected, atol=1e-4)
    assert np.allclose(scored(others, eeg=["C4:A1", "O2:A1"]), expected, atol=1e-4)
    assert not np.allclose(scored(others, eeg=["O2:A1", "C4:A1"]), expected, atol=1e-2)
    with pytest.raises(SleepnetError, match="once for each"):
        scored(others, eeg="C4:A1")
    turned = sleepnet.load_dataset(two_leads, channels=["eeg:O2-M1", "eeg:C4-M1", "eog"])
    for own in (dataset, turned):
        tested = sleepnet.evaluate(path, own.select(["s0"]))
        assert np.allclose(tested._result.trials[0].probabilities, expected, atol=1e-4)
    assert (
        sleepnet.evaluate(None, turned.select(["s0"]), predictions=tested.to_dataframe()) == tested
    )

    del signals["EEG O2-M1"]
    night = write_raw_edf(tmp_path / "one.edf", signals.items())
    assert (
        "no channel 'O2-M1'"
        in cli("score", night, "--model", path, "--out", tmp_path / "o", code=2).err
    )


@pytest.mark.parametrize("network", ["USleep", "OneMaxCNN"])
def test_where_one_of_two_eegs_fails_only_u_sleep_goes_on(tmp_path, network):
    options = {"depth": 2, "stride": 960} if network == "USleep" else {"filters_per_width": 2}
    options |= {"about": {"fewest_epochs": 40}}
    model, signals = files.create(network, {"channels": LEADS} | options), montage(0, 120)[1]
    signals["EEG C4-M1"][80 * 3000 :] = 0
    night = write_raw_edf(tmp_path / "night.edf", signals.items())
    found = sleepnet.score(night, model).probabilities
    assert np.isnan(found[:, 0]).tolist() == [False] * 80 + [network != "USleep"] * 40
    if network == "USleep":
        single = files.create(network, {"channels": LEADS[1:]} | options)
        single.set_weights(model.get_weights())
        alone = sleepnet.score(night, single).probabilities
        assert np.allclose(found[80:], alone[80:], atol=1e-5)
        assert not np.allclose(found[:80], alone[:80], atol=1e-3)
        sleepnet.Model(model).export(tmp_path / "m.onnx")
        assert np.allclose(
            sleepnet.score(night, tmp_path / "m.onnx").probabilities, found, atol=1e-4
        )


def test_where_one_of_three_eegs_fails_the_other_two_count_alike(tmp_path):
    options = {"depth": 2, "stride": 960, "about": {"fewest_epochs": 40}}
    signals = montage(0, 120)[1]
    signals["EEG P4-M1"] = signals["EEG C4-M1"] * (np.arange(120 * 3000) < 80 * 3000)
    night = write_raw_edf(tmp_path / "night.edf", signals.items())
    three, two = (
        files.create("USleep", {"channels": [*more, *LEADS]} | options)
        for more in (["eeg:P4-M1"], [])
    )
    two.set_weights(three.get_weights())
    found, expected = (sleepnet.score(night, model).probabilities for model in (three, two))
    assert np.allclose(found[80:], expected[80:], atol=1e-5)
    assert not np.allclose(found[:80], expected[:80], atol=1e-4)


def test_the_real_cohort_offers_pz_oz(shared, tmp_path):
    source = shared.glob("telemetry-20hz/source/ST7*")[0]
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / source.name).symlink_to(source)
    channels = ["eeg:Fpz-Cz", "eeg:Pz-Oz", "eog"]
    sleepnet.load_dataset("telemetry-20hz", data=tmp_path / "data", channels=channels).export(
        tmp_path / "x.h5"
    )
    with np.load(io.BytesIO(gzip.decompress(source.read_bytes()))) as file:
        columns = file["x"].reshape(-1, 4)
    ours = exported(tmp_path / "x.h5")[1].reshape(-1, 3)[::5]
    assert np.diag(np.corrcoef(ours.T, columns.T)[:3, 3:]).min() > 0.999


def test_sleep_edf_offers_pz_oz_and_mass_no_other_lead(shared, tmp_path):
    (tmp_path / "SC4031EC-Hypnogram.edf").symlink_to(shared.glob("sleep-edf/SC4031*Hyp*")[0])
    samples = noise(1910 * 30, 20)
    leads = [("EEG Fpz-Cz", samples), ("EEG Pz-Oz", -2 * samples), ("EOG horizontal", samples)]
    write_raw_edf(tmp_path / "SC4031E0-PSG.edf", leads, 20, seconds=30)
    dataset = named("sleep-edf").load(tmp_path, "in-bed")
    (night,) = dataset.with_channels(channels := ["eeg:Pz-Oz", "eeg:Fpz-Cz"]).nights
    assert night.keys["eeg:Fpz-Cz"] == dataset.nights[0].keys["eeg"] != night.keys["eeg:Pz-Oz"]
    back, front = (night.load(channels).lead(own).epochs for own in channels)
    assert np.allclose(back, -2 * front, atol=0.2) and front.std() > 10
    with pytest.raises(SleepnetError, match="Its leads are"):
        sleepnet.load_dataset("sleep-edf", channels=["eeg:C3"])
    assert sleepnet.load_dataset("sleep-edf-78", channels=channels).channels == tuple(channels)
    with pytest.raises(SleepnetError, match="fixes one lead"):
        sleepnet.load_dataset("mass", channels=["eeg:C3"])


def test_ucddb_offers_its_second_eeg(tmp_path):
    samples = noise(300, 128)
    leads = [("Lefteye", samples), ("C3A2", samples), ("C4A1", -3 * samples)]
    write_raw_edf(tmp_path / "ucddb002.rec", leads, 128)
    (tmp_path / "ucddb002_stage.txt").write_text("0\n3\n" * 5)
    dataset = sleepnet.load_dataset("ucddb", data=tmp_path, channels=["eeg:C3A2", "eeg:C4A1"])
    dataset.export(tmp_path / "x.h5")
    values = exported(tmp_path / "x.h5")[1]
    assert np.allclose(values[..., 1], -3 * values[..., 0], atol=0.2) and values.std() > 10
