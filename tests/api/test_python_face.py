"""What a program that imports sleepnet can count on."""

import pandas as pd
import pytest

import sleepnet
from sleepnet import SleepnetError
from tests.making import started_later


def test_a_study_runs_from_python_as_it_does_from_the_command(model, night, cli, tmp_path):
    started_later(night, night.with_name("second.edf"), 1)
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

    stages = tmp_path / "stages.txt"
    final = sleepnet.report_study(night, stages=stages, out=tmp_path / "final")
    asleep = sum(name != "W" for name in stages.read_text().split())
    assert final.total_sleep_time_min.tolist() == [asleep / 2]
    with pytest.raises(SleepnetError, match=r"bad\.edf"):
        sleepnet.score_study(night.with_name("bad.edf"), out=tmp_path / "none", model=model)
