import shutil

import numpy as np
import pytest
from scipy import signal

from sleepnet import SleepnetError
from sleepnet.datasets import mass
from sleepnet.datasets.simulated import write_edf
from tests.making import RK_NAMES, noise, write_annotations

FIRST_ONSET, EPOCHS = 17.2, 42
TONES = np.array([6, 10, 14, 18, 22])  # each stage has its own, so samples show their label
NIGHTS = {"01-01-0001": "saf", "01-02-0004": "txt", "01-03-0001": "edf", "01-03-0007": "edf"}


def stages_of(name):
    stages = np.random.default_rng(int(name[4] + name[-1])).integers(5, size=EPOCHS)
    stages[5] = -1
    return stages


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("mass")
    for seed, (name, form) in enumerate(NIGHTS.items()):
        length, stages = 20 if name[4] == "2" else 30, stages_of(name)
        seconds = 17 + length * (EPOCHS - 1) + 10  # the last onset lies too late
        time = np.arange(seconds * 256) / 256
        tone = TONES[stages[np.clip((time - 17) // length, 0, EPOCHS - 1).astype(int)]]
        eeg, ear = 60 * np.sin(2 * np.pi * tone * time), noise(seconds, 256, seed)
        channels = {"EEG C4-LER": eeg, "EEG F4-LER": eeg}
        if name[4] != "3":
            channels = {"EEG C4-CLE": eeg + ear, "EEG A1-CLE": ear}
        others = ["EOG Left Horiz", "EOG Right Horiz", "EMG Chin1", "EMG Chin2"][
            : 3 + (length == 30)
        ]
        channels |= {label: noise(seconds, 256, [seed, i + 1]) for i, label in enumerate(others)}
        subset = root / f"SS{name[4]}_EDF"
        write_edf(subset / f"{name} PSG.edf", channels, 256)
        events = [
            (FIRST_ONSET + length * i, length, f"Sleep stage {[*RK_NAMES, '?'][s]}")
            for i, s in enumerate(stages)
        ]
        if form == "edf":
            write_annotations(subset / f"{name} Base.edf", events)
            write_annotations(subset / f"{name} Annotations.edf", [(0, 30, "Spindle")])
        elif form == "saf":
            (subset / "annotations").mkdir()
            text = "".join(f"+{onset}\x15{span}\x14{label}\x14\0" for onset, span, label in events)
            (subset / "annotations" / f"{name}.saf").write_text(text)
        else:
            text = "".join(f"{onset},{span},{label}\n" for onset, span, label in events)
            (subset / f"{name} Base_annotations.txt").write_text(
                "Onset,Duration,Annotation\n" + text
            )
    return root


def test_each_label_sits_on_its_samples(folder):
    for source in mass.mass(folder).nights:
        night, is_short = source.load(["eeg"]), source.name[4] == "2"
        kept = [i for i in range(is_short, EPOCHS - 1) if i != 5]
        assert np.array_equal(night.stages, stages_of(source.name)[kept])
        assert np.array_equal(
            night.onsets, 12 + 20 * np.array(kept) if is_short else 17 + 30 * np.array(kept)
        )
        scored = night.lead("eeg").epochs[:, 500:2500] if is_short else night.lead("eeg").epochs
        for second in (scored[:, :100], scored[:, -100:]):
            assert np.array_equal(np.abs(np.fft.rfft(second)).argmax(axis=1), TONES[night.stages])


def test_emg_is_filtered_then_resampled(folder):
    expected = noise(17 + 30 * 41 + 10, 256, [0, 4]) - noise(17 + 30 * 41 + 10, 256, [0, 3])
    for edges, kind in (([49, 51], "bandstop"), ([59, 61], "bandstop"), (10, "highpass")):
        expected = signal.filtfilt(signal.firwin(101, edges, pass_zero=kind, fs=256), 1, expected)
    found = mass.mass(folder).nights[0].load(["emg"]).lead("emg").epochs[1]
    assert np.allclose(found, signal.resample_poly(expected, 25, 64)[4700:7700], atol=0.1)


def test_prepare_reports_derivations_and_totals(folder, cli):
    error = cli("prepare", "mass", "--data", folder).err
    assert "SS1, 1 nights: EEG C4-CLE minus EEG A1-CLE" in error
    assert "SS3, 2 nights: EEG C4-LER" in error
    assert "SS4 has 0 of 40" in error
    assert "against the paper's 228,870" in error


def test_what_is_missing_is_listed(tmp_path, cli):
    assert "SS5: 26 nights" in cli("reproduce", "seqsleepnet", "--data", tmp_path, code=2).err
    (tmp_path / "01-01-0001 PSG.edf").touch()
    (tmp_path / "01-02-0002 Base.edf").touch()
    with pytest.raises(SleepnetError, match=r"(?s)01-02-0002 PSG.edf.*01-01-0001 Base.edf"):
        mass.mass(tmp_path)


def test_without_mass_it_says_how_to_apply(cli):
    output = cli("reproduce", "seqsleepnet", "--dry-run")
    assert "licence" in output.err
    assert "on sleep-edf" in output.out


def test_the_authors_folds_and_totals(caplog):
    names = [f"{number:03}" for number in range(1, 201)]
    folds = mass._folds(names, "all", complete=True, source=None)
    assert sorted(name for fold in folds for name in fold.test) == names
    assert {(len(f.train), len(f.validation), len(f.test)) for f in folds} == {(180, 10, 10)}
    assert len(mass._folds(names[:62], "ss3-f4", complete=True, source=None)) == 31
    dataset = mass.DATASET.listed("all")
    epochs = {row["night"]: int(row["epochs"]) for row in mass.read_facts("mass_nights.csv")}
    sizes = [sum(epochs[night] for night in fold.test) for fold in dataset.folds]
    assert (sum(sizes), sizes[:3], sizes[-1]) == (228_870, [12_162, 11_021, 12_247], 12_158)

    def checked(more):
        return mass.check_totals(dataset, lambda: epochs | {"01-01-0002": 953 + more})

    assert (checked(0).verified, checked(0).remark) == (True, "")
    assert checked(1144).verified and not checked(1145).verified
    assert checked(1144).remark == "230,014 epochs against the paper's 228,870"
    assert "nights: 01-01-0002 has 2,098 epochs, not 953." in caplog.text


@pytest.mark.parametrize("ending", [" Annotations.edf", "_Annotations.edf", "_saf.txt"])
def test_older_layouts_give_the_same_night_and_base_edf_comes_first(folder, tmp_path, ending):
    name = "01-03-0001"
    shutil.copy(folder / "SS3_EDF" / f"{name} PSG.edf", tmp_path)
    older = tmp_path / "annotations" / f"{name}{ending}"
    older.parent.mkdir()
    events = [(e.onset, 30, e.text) for e in mass._annotations(folder / f"SS3_EDF/{name} Base.edf")]
    if ending == "_saf.txt":
        lines = [f"+{onset}\x15{span}\x14{label}\x14" for onset, span, label in events]
        older.write_text("\r\n".join(["+3\x151\x14Micro-éveil\x14", *lines]), "latin-1")
    else:
        write_annotations(older, events)

    def stages():
        return mass.mass(tmp_path).nights[0].load(["eeg"]).stages.tolist()

    assert stages() == np.delete(stages_of(name), [5, EPOCHS - 1]).tolist()
    write_annotations(tmp_path / f"{name} Base.edf", [(0, 30, "Sleep stage R")])
    assert stages() == [4]


def test_annotations_without_stages_ask_for_base_edf(folder, tmp_path):
    for ending in ("PSG.edf", "Annotations.edf"):
        shutil.copy(folder / "SS3_EDF" / f"01-03-0001 {ending}", tmp_path)
    with pytest.raises(SleepnetError, match=r"Annotations.edf: holds no sleep stages.*Base.edf"):
        mass.mass(tmp_path).nights[0].load(["eeg"])


@pytest.mark.parametrize("protocol", ["ss3-f4", "ss3-f4-eog"])
def test_an_ss3_night_labelled_cle(folder, tmp_path, protocol):
    shutil.copy(folder / "SS3_EDF" / "01-03-0001 Base.edf", tmp_path)
    content = (folder / "SS3_EDF" / "01-03-0001 PSG.edf").read_bytes()
    (tmp_path / "01-03-0001 PSG.edf").write_bytes(content.replace(b"4-LER", b"4-CLE"))
    found, expected = (mass.mass(f, protocol).nights[0].load(["eeg"]) for f in (tmp_path, folder))
    assert found.channels["eeg"].startswith("EEG F4-CLE")
    assert np.array_equal(found.lead("eeg").epochs, expected.lead("eeg").epochs)


@pytest.mark.parametrize(
    ("paper", "outputs"),
    [
        ("tbme", "table5,table6,preprint_ss3"),
        ("seqsleepnet", "fig4,transitions"),
        ("stage-transition", "table2"),
    ],
)
def test_mass_goes_through_the_experiments(folder, cli, brief, tmp_path, paper, outputs):
    options = ("--only", outputs, "--recipe", "quick", "--folds", 2, "--out", tmp_path)
    cli("reproduce", paper, "--data", folder, "--set", "batch_size=4", *options)
    for name in outputs.split(","):
        table = (tmp_path / paper / "mass" / f"{name}.md").read_text()
        assert "SIMULATED · MASS" in table
        ours, _, published = table.partition("### Published")
        assert "| not comparable |" in ours and "| MASS |" in published
