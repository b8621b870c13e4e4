"""Date-times with a zone, against pandas's own arithmetic."""

import pandas as pd
import pytest

import sleepnet
from sleepnet.hypnograms.reading import read_series
from tests.making import slow_noise, write_raw_edf

STAGES = (["W"] * 7 + ["N1"] * 5 + ["N2"] * 11 + ["N3"] * 9 + ["REM"] * 8) * 9


def written(path, start, zone, form=str):
    times = pd.date_range(start, periods=len(STAGES), freq="30s", tz="Europe/Berlin").tz_convert(
        zone
    )
    pd.DataFrame({"time": list(map(form, times)), "stage": STAGES}).to_csv(path, index=False)
    return path


@pytest.mark.parametrize("start", ["2030-03-31 01:00", "2030-10-27 01:30", "2030-06-01 23:00"])
def test_one_night_agrees_with_itself_in_any_zone(tmp_path, start):
    local = written(tmp_path / "local.csv", start, "Europe/Berlin")
    assert sleepnet.read_hypnogram(local).stages == STAGES
    for zone, form in (
        ("UTC", lambda time: time.strftime("%Y-%m-%dT%H:%M:%SZ")),
        ("America/St_Johns", str),
    ):
        found = sleepnet.compare(local, written(tmp_path / "other.csv", start, zone, form))
        assert (found["accuracy"], found["epochs"]) == (1, len(STAGES))


def test_local_times_that_mne_labels_as_utc(tmp_path, caplog):
    local = written(tmp_path / "local.csv", "2030-06-01 23:00", "Europe/Berlin")
    (mne := tmp_path / "mne.csv").write_text(local.read_text().replace("+02:00", "+00:00"))
    assert sleepnet.compare(local, mne)["epochs"] == len(STAGES) and "as written" in caplog.text


def test_times_in_utc_do_not_pass_for_a_recordings_local_ones(tmp_path, cli):
    night = write_raw_edf(tmp_path / "a.edf", [("C4-M1", slow_noise(30 * len(STAGES)))])

    def report(zone, *more, code=0):
        stages = written(tmp_path / "h.csv", "2020-01-02 23:00", zone)
        return cli("report", night, "--stages", stages, *more, "--out", tmp_path / "out", code=code)

    assert "its times have a zone" in report("UTC", code=2).err
    for words in (["Europe/Berlin"], ["UTC", "--offset", 0]):
        report(*words)
        assert list(pd.read_csv(tmp_path / "out/a.csv").stage) == STAGES


def test_a_confidence_that_cannot_be_read_is_unknown(tmp_path):
    lines = [f"{n},{30 * n},W,model,W,{cell}" for n, cell in enumerate(["0.5", "#N/A", "", "87"])]
    (path := tmp_path / "r.csv").write_text(
        "\n".join(["epoch,onset_s,stage,review,model_stage,confidence", *lines])
    )
    assert pd.Series(read_series(path).review.confidence).fillna(-1).tolist() == [0.5, -1, -1, -1]
