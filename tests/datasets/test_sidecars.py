"""Which of a BIDS folder's files belong to a night."""

import pytest

from sleepnet import SleepnetError
from sleepnet.datasets.bids import file_of_stages, with_sidecars
from sleepnet.datasets.night_table import NightFiles
from sleepnet.hypnograms.formats.bids import holds_stages
from sleepnet.signals.bids import bids_name, recording_name, sidecar

OWN = "sub-1_run-1_eeg.edf"


def files(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("onset\tduration\tstage\n0\t30\tW\n")
    return folder / names[0]


def test_a_name_and_its_entities(tmp_path):
    assert bids_name("sub-1_run-2_eeg") == ({("sub", "1"), ("run", "2")}, "eeg")
    assert not any(recording_name(tmp_path / n) for n in ("run-1_eeg.edf", "sub-1_events.tsv"))


@pytest.mark.parametrize(
    ("others", "scorings", "has_rivals"),
    [
        (["sub-1_run-2_eeg.edf", "sub-1_run-2_hypnogram.tsv"], [], False),
        (["sub-1_acq-b_eeg.json", "sub-1_acq-c_physio.edf", "sub-1_hypnogram.json"], [], False),
        (["sub-1_acq-b_eeg.edf", "sub-1_acq-b_events.tsv", "sub-1_acq-b_channels.tsv"], [], True),
        (["sub-1_acq-b_events.tsv"], ["sub-1_acq-b_events.tsv"], False),
    ],
)
def test_the_other_files_that_may_hold_its_stages(tmp_path, others, scorings, has_rivals):
    night = with_sidecars(NightFiles(files(tmp_path, OWN, *others)))
    assert ([own.name for own in night.scorings], night.has_rivals) == (scorings, has_rivals)


def test_a_scoring_with_the_nights_own_entities_wins(tmp_path):
    path = files(tmp_path, OWN, "sub-1_acq-a_hypnogram.tsv", "sub-1_run-1_hypnogram.tsv")
    assert file_of_stages(with_sidecars(NightFiles(path))).name == "sub-1_run-1_hypnogram.tsv"


def test_a_table_applies_from_the_datasets_root_down_and_the_fullest_name_wins(tmp_path):
    def found(*names):
        files(tmp_path, path, *names)
        own = sidecar(tmp_path / path, "events")
        return own and own.relative_to(tmp_path).as_posix()

    path = f"root/sub-1/eeg/{OWN}"
    assert found("events.tsv") is None
    assert found("root/events.tsv") == "root/events.tsv"
    assert (
        found("root/sub-1/run-1_events.tsv", "root/sub-1/events.tsv")
        == "root/sub-1/run-1_events.tsv"
    )
    with pytest.raises(SleepnetError, match="both apply"):
        found("root/sub-1/sub-1_events.tsv")
    path = f"loose/{OWN}"
    assert found() is None


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("onset\tsleep stage code\n0\t2\n", True),
        ("onset\ttrial_type\n0\ttone\n30\tSleep stage W\n", True),
        ("onset\ttrial_type\n0\ttone\n", False),
        ("", True),  # so that its reading names the fault
    ],
)
def test_events_that_hold_stages(tmp_path, text, holds):
    (file := tmp_path / "events.tsv").write_text(text)
    assert holds_stages(file) == holds
