"""A folder with a hidden file for each night, as version 0.2.0 wrote it, is taken over whole."""

import datetime as dt
import json

import pandas as pd

from sleepnet.files import sha256
from sleepnet.inference.every_lead import EveryLeadScorer
from sleepnet.study.record import RECORD_FILE, StudyRecord
from tests.study.lab import contents


def as_version_1(lab, **changes):
    """`changes` has, for some nights, what their lines said otherwise."""
    record = StudyRecord(lab.scored)
    for name, own in record.nights.items():
        path, line = record.path_of(own.places[0]), dict(own.line)
        (period,) = line.pop("periods")
        line = {
            k: v
            for k, v in (line | period).items()
            if k not in ("review", "doubtful_pct", "undefined")
        }
        lights = [f"{dt.timedelta(seconds=60)} from the option --lights-off", None]
        content = {
            "format_version": 1,
            "source": {"path": str(path), "sha256": sha256(path), "stamp": [1, 2, 3]},
            "line": line | {"source": str(path)} | changes.get(name, {}),
            "inputs": [],
            "origin": own.origin | {"version": "0.2.0", "lights": lights},
            "files": {ending: state[0] for ending, state in own.files.items()},
            "is_final": False,
        }
        (lab.scored / f".{name}.sleepnet.json").write_text(json.dumps(content))
    (lab.scored / RECORD_FILE).unlink()


def test_nothing_is_scored_again_and_reviews_keep_their_nights(lab, monkeypatch):
    nights = [lab.add(f"S0{n}", n) for n in (1, 2, 3)]
    before = lab.score(lights_off=60, eeg="C4-M1", review=True)
    as_version_1(lab, S02_psg={"time_in_bed_min": 1440})
    twice = json.loads((lab.scored / ".S03_psg.sleepnet.json").read_text())
    twice["source"]["path"] = str(lab.root / "gone/psg.edf")
    (lab.scored / ".A_psg.sleepnet.json").write_text(json.dumps(twice))
    lab.review(
        nights[0], lab.reviews / "r.csv", {3: "N3"}, review_id=f"v1-{sha256(nights[0])[:16]}"
    )
    files = contents(lab.scored)
    lab.move("moved")
    monkeypatch.setattr(EveryLeadScorer, "_runner", lambda *_: None)
    after = lab.score()
    pd.testing.assert_frame_equal(after, before, check_like=True, atol=1e-3)
    assert lab.worked == ["S02_psg"] and files <= contents(lab.scored)
    assert (
        not list(lab.scored.glob(".*.sleepnet.json"))
        and not (lab.scored / "outdated/S02_psg.csv").exists()
    )
    assert list(lab.report().review) == ["part", "none", "none"]


def test_what_another_model_scored_in_the_defaults_place_is_scored_again(lab):
    lab.add("S01", 1), lab.add("S02", 2)
    lab.score(lights_off=60)
    as_version_1(lab, S02_psg={"model": "SeqSleepNet trained on MASS (EEG)"})
    assert list(lab.report().status) == ["scored", "failed"]  # so no report is made of its stages
    assert list(lab.score().model) == ["robust"] * 2 and lab.worked == ["S02_psg"]
