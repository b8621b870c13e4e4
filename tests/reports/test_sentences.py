"""What the reports of a night and of a validation say, from figures that are given."""

from dataclasses import replace

import numpy as np
import pytest

from sleepnet.evaluation.limits_of_agreement import Limits
from sleepnet.evaluation.statistics import statistics_of
from sleepnet.hypnograms.lights import Period
from sleepnet.hypnograms.series import StageSeries
from sleepnet.nights.night import Lead, Night
from sleepnet.reports import figures, night_report, validation
from sleepnet.reports import validation_summary as summary
from sleepnet.reports.tables import column_blocks
from sleepnet.signals.clock import Clock
from tests.evaluation.hard_statistics import night as stages_of


def report(text, seconds=None, stated=None, start=None, rate=100, flagged=(), **more):
    stages = stages_of(text)
    rows, seconds = np.arange(len(stages)), seconds or (0, 30 * len(stages))
    epochs = np.random.default_rng(0).normal(size=(len(rows), 3000)).astype("f")
    lead = Lead("C4", "eeg", epochs, np.isin(rows, flagged), 0 * rows, 0 * rows, rate)
    night = Night("n", [lead], 30.0 * rows, 0 * rows, stages, start, 30 * len(rows))
    period = Period(seconds, ("x", "x"), stated or seconds)
    values = statistics_of(StageSeries("h", stages, clock=start), period)
    return night_report.NightReport(night, stages, None, [period], [values], "", {}, [], **more)


def test_the_epochs_that_only_the_agreement_or_only_the_statistics_cover():
    reference = stages_of("W1 ?0.5 W0.5 ?1.5 W1 ?0.5")
    found = report("?0.5 W2 ?0.5 W2", (45, 225), reference=reference, reference_file="r.txt")
    first, second = found._coverage()
    assert first == "The reference is r.txt."
    assert "includes 2 epochs outside the lights, and lacks 3 epochs" in second
    naps = [Period(own, ("x", "x"), own) for own in ((0, 60), (60, 120))]
    assert replace(report("W2", reference=stages_of("W2")), periods=naps)._coverage() == []
    assert report("W2")._coverage() == []


@pytest.mark.parametrize(
    ("text", "start", "times"),
    [
        ("W1 N2 W1", Clock(3600), ["01:01:00", "01:03:00"]),
        ("W1 N2 W1", None, ["00:01:00 after the start", "00:03:00 after the start"]),
        ("?9 N2 W1", None, ["unknown", "00:11:00 after the start"]),
        ("W4", None, ["unknown", "unknown"]),
    ],
)
def test_the_times_of_sleep_count_from_an_unknown_start(text, start, times):
    found = report(text, start=start)
    part = found._part(found.periods[0], found.statistics[0])
    values = {row["Measure"]: row["Value"] for row in part["statistics"]}
    shown = [values["Sleep onset"], values["Final waking"]]
    assert [own.rstrip(" *") for own in shown] == times
    assert [own.endswith("*") for own in shown] == [own == "unknown" for own in times]
    assert part["reasons"][0].startswith("* ")
    assert found._facts()["Recording"].endswith("unknown start") == (start is None)


def test_a_light_lies_outside_the_stages_from_one_epoch_on():
    facts = report("W4", (60, 240), (31, 270))._facts()
    assert facts["Lights off"] == "00:01:00, from x" and "lies outside" in facts["Lights on"]


def test_the_spectrogram_ends_where_the_signal_does_and_flags_are_cut_short():
    assert [report("W1", rate=rate).spectrogram[1] for rate in (100, 20)] == [25, 10]
    lasts = [report("W22", flagged=range(0, n, 2))._flagged()[-1]["Channel"] for n in (40, 42)]
    assert lasts == ["C4", "and 1 more"]


def test_only_kappa_has_no_per_cent(monkeypatch):
    page = {}
    monkeypatch.setattr(night_report, "write_page", lambda *_, **parts: page.update(parts))
    monkeypatch.setattr(night_report, "_confusion_picture", lambda _: "")
    report("W2", confusion=np.eye(5, dtype=int)).write(None)
    assert [row["Value"] for row in page["agreement"][:3]] == ["100.0 %", "1.000", "100.0 %"]
    assert page["is_unreviewed"]


def checked(kappa, *warnings, leads=("C4",)):
    figures = {"kappa": kappa, "accuracy": kappa, "macro_f1": kappa, "epochs": 9}
    periods = [{"sleep_latency_min": {"model": 5, "reference": 3}}]
    about = {"subject": "s", "scorer": None, "leads": leads, "periods": periods}
    return figures | about | {"warnings": warnings, "remarks": []}


def metrics(subjects=8, **changes):
    return {
        "per_night": {"a": checked(0.9)},
        "per_subject": range(subjects),
        "accuracy": 0.8,
        "kappa": 0.7,
        "intervals": {"kappa": (0.6, 0.8)},
        "confusion": np.eye(5),
        "statistics": {},
        "scorers": [],
        "overlap": [],
        "warnings": [],
        "simulated": False,
    } | changes


def test_the_worst_nights_and_what_is_said_of_all():
    kappas = {"a": None, "b": 0.4, "c": 0.39, "d": 0.1, "e": 0.2, "f": 0.3}
    nights = {name: checked(own, "everywhere") for name, own in kappas.items()}
    nights["d"] = checked(0.1, "everywhere", "d: is flat: badly", "odd")
    found = metrics(per_night=nights, warnings=["everywhere", "odd"])
    poor, warned, shared = summary.qualifications(found)
    assert "0.4 in 4 of 6 nights (d has 0.10; e has 0.20; f has 0.30)" in poor
    assert ("for 1 night." in warned, shared) == (True, "everywhere")
    rows = validation._nights(found)
    assert [row["Night"] for row in rows] == list("defcba")
    assert rows[0]["Remark"] == "Its κ is under 0.4. Is flat: badly Odd"
    assert (rows[0]["Latency, min"], rows[0]["Accuracy, %"], rows[0]["κ"]) == (
        "+2.0",
        "10.0",
        "0.100",
    )
    assert "only 7 subjects" in summary.qualifications(metrics(7))[0]


def test_a_warning_is_shared_from_two_nights_on():
    for names, own in (("a", ["x"]), ("ab", [])):
        found = metrics(per_night=dict.fromkeys(names, checked(1, "x")))
        assert summary.own_warnings(found)["a"] == own


@pytest.mark.parametrize("ends", [(0.6, 0.71), (0.81, 0.9)])
def test_intervals_that_touch_overlap(ends):
    (found,) = summary.findings(metrics(intervals={"kappa": ends}))
    assert f"interval of {ends[0]:.2f} to {ends[1]:.2f}." in found and "overlap" in found
    assert "reach 0.76 with each other, with an interval of 0.71 to 0.81" in found


def pair(reference, scorer, low, high, epochs=9, subjects=8):
    kappa = {"value": 0.5, "low": low, "high": high}
    names = {"reference": reference, "scorer": scorer, "epochs": epochs, "subjects": subjects}
    return names | {"nights": 2, "scorer_kappa": kappa, "model_kappa": kappa, "difference": kappa}


@pytest.mark.parametrize(
    ("ends", "subjects", "words"),
    [
        ((0, 0.1), 8, "may be chance"),
        ((-0.1, 0), 8, "may be chance"),
        ((-0.2, -0.1), 8, "lower beyond"),
        ((0.1, 0.2), 7, "too few subjects"),
        ((None, None), 8, "too few subjects"),
    ],
)
def test_the_two_scorers_who_share_the_most_epochs(ends, subjects, words):
    scorers = [pair("Ann", "Cy", 0, 0, epochs=8), pair("Ann", "Bo", *ends, subjects=subjects)]
    found = summary.findings(metrics(scorers=scorers))[1]
    assert "Ann and Bo agree" in found and found.count("model agrees") == 1 and words in found
    assert ("(" in validation._scorers_row(scorers[1])["The model's κ"]) == (ends[0] is not None)


def test_a_stage_of_one_epoch_and_a_bias_that_would_show():
    confusion = np.diag([9, 0, 9, 9, 9])
    confusion[1, 2] = 1
    bias = {"N1_min": 0.05, "N2_min": 0.04}
    statistics = {k: {"bias": b, "reference_mean": 1, "model_mean": 1} for k, b in bias.items()}
    _, stages, values = summary.findings(metrics(confusion=confusion, statistics=statistics))
    assert stages.endswith("it finds 0 % of N1, which it most often mistakes for N2.")
    assert "N1" in values and "N2" not in values


def test_a_lead_that_some_nights_lack_has_its_count():
    nights = {"a": checked(1, leads=("C4", "E1")), "b": checked(1)}
    found = metrics(per_night=nights, model="m", conditions="", epochs=1, date="")
    assert validation._facts(found)["Leads"] == "C4, E1 (1 night)"


def test_an_outlier_is_named_at_its_place_and_with_the_limits_that_it_drives():
    names = ["a", "b", "c", "d", "$e"]
    limits = Limits(names, np.full(5, 100.0), np.array([101.0, 101, 101, 101, 140]), names)
    assert validation._driven(limits).endswith("Without it they are +1.0 to +1.0.")
    figures.draw_limits(axis := figures.own_axes(2, 2), limits, "")
    (note,) = axis.texts
    assert (note.get_text(), note.xy, note.get_parse_math()) == ("$e", (120, 40), False)


def test_only_the_first_block_of_columns_leaves_room_for_the_verdict():
    row = dict.fromkeys(["S", "Verdict", "a", "b", "c", "d", "e", "Remark"], "x")
    assert column_blocks([row], 15, 99) == [["S", "a", "Verdict", "Remark"], ["S", *"bcde"]]
