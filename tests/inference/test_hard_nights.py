"""Each hard night is built from one real clinical night, and held to that night's own stages."""

import pickle
import re

import edfio
import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter, resample_poly
from sklearn.metrics import cohen_kappa_score

import sleepnet
from sleepnet import SleepnetError
from sleepnet.evaluation.metrics import agreement_line
from sleepnet.evaluation.predictions import Predictions
from tests.making import write_raw_edf

RATE, EPOCH, EPOCHS = 128, 128 * 30, 822
TIME = np.arange(EPOCHS * EPOCH) / RATE
HUM, WHITE = np.sin(2 * np.pi * 50 * TIME), np.random.default_rng(0).normal(size=len(TIME))
BROKEN = slice(240, 480)  # the third and the fourth hour
IS_BROKEN = np.isin(np.arange(EPOCHS), np.arange(EPOCHS)[BROKEN])
FAULTS = {"is flat": 0 * WHITE, "has only hum or noise": 200 * HUM + 10 * WHITE}


@pytest.fixture(scope="module")
def default(shared, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SLEEPNET_ROBUST_URL", str(shared / "robustsleepnet"))
        patch.setenv("SLEEPNET_CACHE", str(tmp_path_factory.mktemp("cache")))
        return sleepnet.load_model()


@pytest.fixture(scope="module")
def eeg(shared):
    return 125 * edfio.read_edf(shared / "ucddb/ucddb018.edf").signals[0].data[: len(TIME)]


@pytest.fixture(scope="module")
def stages(default):
    return lambda signals, **options: np.array(
        sleepnet.score(signals, default, rate=RATE, **options).stages
    )


@pytest.fixture(scope="module")
def intact(stages, eeg):
    return stages(eeg)


@pytest.fixture(scope="module")
def kappa(shared):
    reference = sleepnet.read_hypnogram(shared / "ucddb/ucddb018.txt").stages
    return lambda found: cohen_kappa_score(reference[: len(found)], found)


def spoilt(signal, fault, epochs=BROKEN):
    part, signal = slice(epochs.start * EPOCH, epochs.stop * EPOCH), signal.copy()
    signal[part] = fault[part]
    return signal


def heartbeats(height):
    beats = np.cumsum(np.random.default_rng(1).normal(0.9, 0.04, 30_000))
    since = TIME - beats[np.searchsorted(beats, TIME) - 1].clip(max=TIME)
    return height * np.exp(-(((since - 0.2) / 0.02) ** 2))


def test_pieces_of_twenty_minutes_get_the_stages_of_the_whole_night(stages, eeg, intact, kappa):
    pieces = np.concatenate([stages(piece) for piece in eeg[: 800 * EPOCH].reshape(20, -1)])
    assert kappa(intact) >= 0.85 and kappa(pieces) >= 0.82
    assert np.mean(pieces == intact[:800]) > 0.95


def test_the_epochs_beside_a_gap_keep_their_stages(default, eeg, intact, tmp_path):
    seconds = [*range(300 * 30), *range(330 * 30, 400 * 30)]
    samples = eeg.reshape(-1, RATE)[seconds].ravel()
    path = write_raw_edf(tmp_path / "a.edf", [("C3-A2", samples)], RATE, onsets=seconds)
    found, beside = np.array(sleepnet.score(path, default).stages), np.r_[290:300, 330:340]
    assert "W" not in intact[beside] and np.mean(found[beside] == intact[beside]) >= 0.85


@pytest.mark.parametrize("words", FAULTS)
def test_the_only_lead_fails_for_two_hours(default, stages, eeg, intact, caplog, words):
    signal = spoilt(eeg, FAULTS[words])
    found = sleepnet.score(signal, default, rate=RATE)
    assert np.array_equal(np.array(found.stages) == "unscored", IS_BROKEN)
    assert np.array_equal(np.isnan(found.probabilities).all(axis=1), IS_BROKEN)
    assert np.mean((found.stages == intact)[~IS_BROKEN]) > 0.98 and found.flagged[BROKEN].all()
    assert f"'EEG' {words} from 02:00:00 to 04:00:00 after the start" in caplog.text
    statistics = found.statistics()
    assert statistics["unscored_min"] == 120
    assert statistics["W_min"] == pytest.approx(np.sum(intact[~IS_BROKEN] == "W") / 2, abs=3)
    kept = stages(sleepnet.read_night(signal, rate=RATE), keep_bad_signal=True)
    assert "unscored" not in kept and np.mean(kept[BROKEN] == "W") > 0.9


@pytest.mark.parametrize("words", FAULTS)
def test_one_of_two_leads_fails(stages, eeg, intact, kappa, caplog, words):
    found = stages([spoilt(eeg, FAULTS[words]), eeg], labels=["C4-M1", "C3-M2"])
    assert kappa(found) >= 0.85 and np.mean(found == intact) > 0.99
    assert re.search(f"'C4-M1' {words} from 02:00:00 to 04:00:00 .* other leads score", caplog.text)


def test_a_model_with_fixed_channels_takes_a_spare_or_leaves_a_gap(model, eeg):
    loaded, short = sleepnet.load_model(model), eeg[: 500 * EPOCH]
    other = lfilter([0.2], [1, -0.8], short)

    def scored(signals, **options):
        labels = ["C4-M1", "C3-M2"][: len(signals)]
        return sleepnet.score(signals, loaded, rate=RATE, labels=labels, **options).probabilities

    first, second, broken = scored([short]), scored([other]), spoilt(short, 0 * WHITE)
    found, far = scored([broken, other]), np.r_[:235, 485:500]
    assert np.abs(first - second)[BROKEN].max() > 0.02
    assert np.allclose(found[BROKEN], second[BROKEN], atol=2e-3)
    assert np.allclose(found[far], first[far], atol=2e-3)
    for alone in (scored([broken]), scored([broken, other], eeg="C4-M1")):
        assert np.array_equal(np.isnan(alone[:, 0]), IS_BROKEN[:500])


@pytest.mark.parametrize("dead", ["C3-M2", "E1-M2", "Chin"])
def test_a_dead_lead_is_named(stages, eeg, caplog, dead):
    stages([eeg[: 40 * EPOCH], np.zeros(40 * EPOCH)], labels=["C4-M1", dead])
    assert f"{dead!r} is flat for most of the recording" in caplog.text


def test_brief_artefacts_keep_their_stage_and_spoil_no_other(default, eeg, intact):
    signal, movements = eeg.copy(), np.arange(260, 800, 60)
    for epoch in movements:
        signal[epoch * EPOCH :][: 5 * RATE] = 900 * np.sign(np.sin(7 * TIME[: 5 * RATE]))
        signal[(epoch + 30) * EPOCH :][: 60 * RATE] = 0
    found = sleepnet.score(signal, default, rate=RATE)
    assert "unscored" not in found.stages and found.flagged[movements].all()
    assert np.mean(found.stages == intact) > 0.96


def test_hum_over_good_eeg_draws_a_warning_of_hum_and_no_more(stages, eeg, kappa, caplog):
    assert kappa(stages(eeg + 500 * HUM)) >= 0.85
    assert caplog.messages == [
        "array: channel 'EEG' has strong mains hum from 00:00:00 to 06:51:00 after the start."
    ]


def test_an_ecg_in_the_eeg_is_named_and_a_clean_lead_takes_over(stages, eeg, intact, caplog):
    assert "unscored" not in stages(eeg + heartbeats(75), labels=["C4-M1"])
    assert "'C4-M1' has an ECG that stands out from" in caplog.text
    found = stages([spoilt(eeg, eeg + heartbeats(150)), eeg], labels=["C4-M1", "C3-M2"])
    assert np.mean(found == intact) > 0.99


def test_missing_samples_make_no_step_and_are_flagged(default, eeg, intact):
    signal = eeg + 1000
    signal[400 * EPOCH :][: 40 * RATE] = signal[500 * EPOCH + 9] = np.nan
    night = sleepnet.read_night(signal, rate=RATE)
    found = sleepnet.score(night, default)
    assert np.abs(night.lead("eeg").epochs[399:403]).max() < 300
    assert np.flatnonzero(found.flagged).tolist() == [400, 401, 500]
    assert np.mean(found.stages == intact) > 0.99


def test_the_warnings_stand_above_the_statistics(robust, shared, eeg, cli, tmp_path):
    signal = [("C3-A2", spoilt(eeg, 0 * WHITE))]
    path = write_raw_edf(tmp_path / "a.edf", signal, RATE, unit=b"")
    options = path, "--reference", shared / "ucddb/ucddb018.txt", "--out", tmp_path
    assert "582 epochs; 240 more are left out as unscored" in cli("score", *options).out
    page = (tmp_path / "a.html").read_text()
    fault = page.index("is flat from 01:00:00 to 03:00:00 (02:00:00 to 04:00:00 after the start)")
    assert fault < page.index("Sleep statistics") < page.index("has no unit")
    assert re.search(r"left out as unscored</span></td><td><span[^>]*>240<", page)
    assert np.array_equal(pd.read_csv(tmp_path / "a.csv").stage == "unscored", IS_BROKEN)
    assert "822 epochs\n" in cli("score", *options, "--keep-bad-signal").out


def test_several_named_leads(robust, default, model, eeg, cli, tmp_path):
    parts = eeg[: 120 * EPOCH].reshape(3, -1)
    labels = ["C4-M1", "F4-M1", "O2-M1"]
    path = write_raw_edf(tmp_path / "a.edf", zip(labels, parts, strict=True), RATE)
    options = path, "--eeg", "O2-M1", "--eeg", "F4-M1", "--out", tmp_path
    assert "EEG 'O2-M1' and 'F4-M1'\n" in cli("score", *options).err
    expected = sleepnet.score(parts[1:], default, rate=RATE, labels=labels[1:]).probabilities
    assert np.allclose(pd.read_csv(tmp_path / "a.csv").iloc[:, 4:], expected, atol=0.02)
    assert "reads one EEG" in cli("score", *options, "--model", model, code=2).err

    night = sleepnet.read_night(path)
    assert np.allclose(
        sleepnet.score(night, default, eeg=labels[1:]).probabilities, expected, atol=0.02
    )
    assert np.abs(sleepnet.score(night, default).probabilities - expected).max() > 0.05
    with pytest.raises(SleepnetError, match="read already"):
        sleepnet.score(pickle.loads(pickle.dumps(night)), default, eeg="F4-M1")


def test_without_an_eeg_the_model_for_eog_is_named(default, model, eeg):
    given = {"rate": RATE, "labels": ["E1-M2"]}
    for scorer in (default, model):
        for source, options in (
            (eeg[:EPOCH], given),
            (sleepnet.read_night(eeg[:EPOCH], **given), {}),
        ):
            with pytest.raises(SleepnetError, match="model='seqsleepnet-mass-eog'"):
                sleepnet.score(source, scorer, **options)
    with pytest.raises(SleepnetError, match=r"like EEG\. Choose"):
        sleepnet.score(eeg[:EPOCH], default, rate=RATE, labels=["Chin"])


def test_score_evaluate_and_fine_tuning_agree_on_three_leads(robust, shared, eeg, cli, tmp_path):
    reference, rows = (shared / "ucddb/ucddb018.txt").read_text().split(), []
    for subject, first in (("a", 200), ("b", 500)):
        # Each lead comes from another time, so that the choice among them shows in the result.
        parts = [eeg[(first + shift) * EPOCH :][: 60 * EPOCH] for shift in (0, -190, 150)]
        leads = zip(["C4-M1", "F4-M1", "O2-M1"], parts, strict=True)
        write_raw_edf(tmp_path / f"{subject}.edf", leads, RATE)
        (tmp_path / f"{subject}.txt").write_text("\n".join(reference[first:][:60]))
        rows.append(f"{subject}.edf,{subject}.txt,{subject}\n")
    cohort = tmp_path / "cohort.csv"
    cohort.write_text("recording,hypnogram,subject\n" + "".join(rows))
    scored = sleepnet.score(tmp_path / "a.edf").agreement(tmp_path / "a.txt")
    assert scored != sleepnet.score(tmp_path / "a.edf", eeg="C4-M1").agreement(tmp_path / "a.txt")
    assert sleepnet.evaluate("robust", sleepnet.load_dataset(cohort).select("a")) == scored

    steps = [f"--set={pair}" for pair in ("batch_size=1", "min_steps=1", "max_steps=1")]
    said = cli(
        "train", cohort, "--from", "robust", *steps, "--keep-worse", "--out", tmp_path / "m.keras"
    ).out
    tuned = sleepnet.score(tmp_path / "a.edf", tmp_path / "m.keras").agreement(tmp_path / "a.txt")
    for when, values in (("before", scored), ("after", tuned)):
        assert f"on a {when} fine-tuning: {agreement_line(values)}" in said
    (fold,) = (tmp_path / "cache").glob("runs/*/fold-01/predictions.npz")
    assert Predictions.load(fold).matrices()[0].tolist() == tuned["confusion"]


def test_evaluate_gives_every_epoch_a_stage(default, shared, eeg, tmp_path):
    write_raw_edf(tmp_path / "a.edf", [("C4-M1", spoilt(eeg, 0 * WHITE))], RATE)
    cohort, reference = tmp_path / "cohort.csv", shared / "ucddb/ucddb018.txt"
    cohort.write_text(f"recording,hypnogram,subject\na.edf,{reference},a")
    scored = sleepnet.score(tmp_path / "a.edf", default).agreement(reference)
    added = np.subtract(sleepnet.evaluate(default, cohort)["confusion"], scored["confusion"])
    assert scored["left_out"] == added.sum() == 240 and added.min() == 0


def test_the_default_reads_50_hz_and_refuses_less(default, eeg, intact, kappa):
    slow = resample_poly(eeg, 25, 64)
    assert kappa(sleepnet.score(slow, default, rate=50).stages) >= 0.85
    assert set(sleepnet.score(slow[60_000:120_000], default, rate=50).stages) == {"W"}
    with pytest.raises(SleepnetError, match=r"32 Hz, and robust needs 50 Hz.*train"):
        sleepnet.score(eeg[::4], default, rate=32)
