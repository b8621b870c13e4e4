"""The order in which a study works, and what it writes on the way. No night is really scored."""

import logging
from types import SimpleNamespace

import pandas as pd
import pytest

from sleepnet import SleepnetError
from sleepnet.files import write_text
from sleepnet.hypnograms.lights import Period
from sleepnet.signals.clock import Clock
from sleepnet.study import batch, study
from sleepnet.study.jobs import (
    Job,
    StudyOptions,
    doubtful_share,
    lines_of_periods,
    of_period,
    open_night,
)
from sleepnet.study.record import StudyRecord
from sleepnet.study.settings import NightSettings
from sleepnet.study.summary import Summary
from tests.evaluation.hard_statistics import night as stages_of
from tests.study.entries import as_listed, listed, table


@pytest.fixture
def nights(tmp_path):
    return [listed(tmp_path / f"{name}.edf", seed) for seed, name in enumerate("abcd")]


@pytest.fixture
def run(tmp_path, monkeypatch):
    """The nights in `failing` fail. `waiting` has that count from each summary that was written."""
    write = Summary.write

    def counted(summary, nights):
        run.waiting.append(sum(own.line["status"] == "waiting" for own in nights.values()))
        write(summary, nights)

    def work(folder, job):
        if job.name in run.failing:
            raise SleepnetError("bad")
        writers = dict.fromkeys(job.endings, lambda path: write_text(path, table()))
        line = {"model_id": job.options.model_id, "warnings": "odd | odder"}
        return batch.Outcome(line=line, files=folder.stage(job.name, writers), staged=job.name)

    def run(nights, failing="", **options):
        run.failing, run.waiting = failing, []
        found = study.Study(
            [own.files for own in nights], StudyOptions(**options), tmp_path / "out"
        )
        return {line["night"]: line for line in found.run(1)}

    monkeypatch.setattr(batch, "_run", work)
    monkeypatch.setattr(Summary, "write", counted)
    return run


def test_a_night_that_has_failed_comes_last_and_keeps_its_identity(run, nights, tmp_path):
    run(nights[:2], failing="a")
    assert StudyRecord(tmp_path / "out").nights["a"].identity == nights[0].identity.night
    assert list(run(nights)) == ["b", "c", "d", "a"]


def test_one_night_that_fails_gets_a_line_only_if_it_had_one(run, nights, tmp_path):
    run(nights[:1])
    run(nights[1:2], failing="b")
    run(nights[:1], failing="a", adapt=False)
    assert pd.read_csv(tmp_path / "out/summary.csv")[["night", "status"]].values.tolist() == [
        ["a", "failed"]
    ]


@pytest.mark.parametrize(
    ("seconds", "waiting"), [(0, [4, 0]), (11, [4, 2, 0]), (21, [4, 3, 2, 1, 0])]
)
def test_summaries_take_a_small_share_of_the_time(run, nights, monkeypatch, seconds, waiting):
    now = [1000]

    def taking(work, seconds):
        def timed(*arguments):
            now[0] += seconds
            return work(*arguments)

        return timed

    monkeypatch.setattr(study, "time", SimpleNamespace(monotonic=lambda: now[0]))
    monkeypatch.setattr(Summary, "write", taking(Summary.write, 1))
    monkeypatch.setattr(batch, "_run", taking(batch._run, seconds))
    run(nights)
    assert run.waiting == waiting


def test_only_the_first_night_of_a_folder_is_not_announced(run, nights):
    for chosen, waiting in ((nights[:1], [0]), (nights[1:2], [1, 0]), (nights[:2], [0])):
        run(chosen)
        assert run.waiting == waiting


def test_what_is_said_of_nights_that_are_up_to_date(run, nights, caplog, tmp_path):
    caplog.set_level(logging.INFO, "sleepnet")
    run(nights[:1], review=True), run(nights[1:2])
    found = run(nights[:3])
    assert [line["has_page"] for line in found.values()] == [True, False, False]
    assert caplog.messages == ["2 of 3 nights are up to date, and are left alone."]
    assert not (tmp_path / "out/outdated").exists()
    run(nights[:1], model_id="one")
    assert "odd" not in caplog.text and "different models" not in caplog.text
    run(nights[1:2], model_id="two"), run(nights[2:3])
    assert "odd\nwarning: odder" in caplog.text and "by 2 different models" in caplog.text


def test_options_that_fit_no_study(run, nights, tmp_path):
    for options, words in (
        ({"hypnograms": tmp_path / "a.txt"}, "give a folder of hypnograms"),
        ({"scored": tmp_path / "absent"}, "no such folder"),
    ):
        with pytest.raises(SleepnetError, match=words):
            run(nights[:2], **options)
    assert len(run(nights[:2], hypnograms=tmp_path, scored=tmp_path)) == 2


def test_the_model_is_fetched_before_workers_start_and_a_dead_one_fails_its_night(
    nights, monkeypatch
):
    fetched, done = [], (batch.Outcome(), [])
    monkeypatch.setattr(batch, "fetch_model", fetched.append)
    monkeypatch.setattr(
        batch,
        "side_by_side",
        lambda _, jobs, *more: (own for own in zip(jobs, (done, None), strict=True)),
    )
    for options in (StudyOptions(model="own"), StudyOptions(is_final=True)):
        jobs = [Job(str(n), nights[n].files, options, NightSettings()) for n in (0, 1)]
        errors = [outcome.error for _, outcome in batch.run_jobs(jobs, None, 2)]
        assert errors == ["", f"{nights[1].files.path}: {batch.DIED}"] and fetched == ["own"]


def test_only_stages_that_nobody_asked_for_may_be_unreadable(nights, tmp_path, caplog):
    (bad := tmp_path / "events.tsv").write_text("W\n" * 99)
    job = Job(
        "a", as_listed(nights[0], events=bad).files, StudyOptions(), NightSettings({"review": 1})
    )
    assert open_night(job).stages is None and "without a reference" in caplog.text
    final = Job("a", job.night, StudyOptions(is_final=True), job.settings)
    for asking in (final, Job("a", job.night, job.options, job.settings, bad)):
        with pytest.raises(SleepnetError, match="99 epochs"):
            open_night(asking)
    assert job.has_review_page and not final.has_review_page


def test_a_light_counts_as_outside_from_one_epoch_on():
    def sources(seconds, origins, stated):
        line = of_period(Clock(0), Period(seconds, origins, stated), {"undefined": {}})
        return line["lights_off_from"], line["lights_on_from"]

    assert sources((100, 900), ("x", "y"), (71, 930)) == ("x", "the end of the stages")
    assert sources((100, 900), ("x", None), (70, 999)) == ("the start of the stages", None)


def test_a_nights_line_around_its_periods():
    (line,) = lines_of_periods({"a": 1, "b": 2, "periods": [{"c": 3}], "d": 4})
    assert list(line.items()) == [("a", 1), ("b", 2), ("period", 1), ("c", 3), ("d", 4)]
    confidence = pd.Series([0.1, 0.6, 0.59, None, 0.9]).to_numpy()
    assert doubtful_share(confidence, stages_of("?0.5 W2")) == 25
