"""The validation report of a cohort with two scorers and one damaged night."""

import datetime as dt
import json
import re
import shutil

import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import cohen_kappa_score

import sleepnet
from sleepnet import SleepnetError
from sleepnet.evaluation.limits_of_agreement import Limits
from sleepnet.reports import validation_summary as summary
from tests.making import NAMES, simulated, write_annotations, write_raw_edf

NIGHTS, EPOCHS = [f"n{number}" for number in range(10)], 60


def altered(stages, share, seed):
    rng = np.random.default_rng(seed)
    return np.where(rng.random(len(stages)) < share, rng.choice(NAMES, len(stages)), stages)


@pytest.fixture(scope="module")
def scorings(tmp_path_factory):
    """Bo's files begin two epochs late, and he has not scored the last night."""
    folder, lines, found = tmp_path_factory.mktemp("lab"), [], {"Ann": {}, "Bo": {}, "model": {}}
    for number, night in enumerate(NIGHTS):
        stages, signals = simulated(EPOCHS, number)
        write_raw_edf(folder / f"{night}.edf", [("C4-M1", signals["eeg"])])
        found["Ann"][night] = ann = np.array(NAMES)[stages]
        found["model"][night] = np.full(EPOCHS, "W") if night == "n6" else altered(ann, 0.1, number)
        (folder / f"{night}.txt").write_text("\n".join(ann))
        lines.append(f"{night}.edf,{night}.txt,s{min(number, 8)},Ann")
        if number < 9:
            found["Bo"][night] = bo = altered(ann, 0.6, 99 + number)[2:]
            events = [(30 * (2 + at), 30, f"Sleep stage {own}") for at, own in enumerate(bo)]
            write_annotations(folder / f"{night}-bo.edf", events)
            lines.insert(0, f"{night}.edf,{night}-bo.edf,s{number},Bo")
    (folder / "cohort.csv").write_text("\n".join(["recording,hypnogram,subject,scorer", *lines]))
    rows = [f"{n},{at},{own}" for n in NIGHTS for at, own in enumerate(found["model"][n])]
    (folder / "model.csv").write_text("\n".join(["night,epoch,stage", *rows]))
    sleepnet.evaluate(
        None, folder / "cohort.csv", predictions=folder / "model.csv", out=folder / "out"
    )
    return folder, found, json.loads((folder / "out/metrics.json").read_text())


def test_each_scorer_is_the_reference_in_turn(scorings):
    _, found, metrics = scorings
    both = {who: np.concatenate([own[n][-58:] for n in NIGHTS[:9]]) for who, own in found.items()}
    assert [(own["reference"], own["scorer"]) for own in metrics["scorers"]] == [
        ("Ann", "Bo"),
        ("Bo", "Ann"),
    ]
    for pair in metrics["scorers"]:
        person, model = (
            cohen_kappa_score(both[pair["reference"]], both[who])
            for who in (pair["scorer"], "model")
        )
        values = [pair[key]["value"] for key in ("scorer_kappa", "model_kappa", "difference")]
        assert values == pytest.approx([person, model, model - person])
        assert (pair["nights"], pair["subjects"], pair["epochs"]) == (9, 9, 9 * 58)
    whole = (np.concatenate(list(found[who].values())) for who in ("Ann", "model"))
    assert metrics["kappa"] == pytest.approx(cohen_kappa_score(*whole))


def test_the_metrics_have_each_nights_figures_and_the_limits(scorings):
    _, found, metrics = scorings
    minutes = {who: [(found[who][n] != "W").sum() / 2 for n in NIGHTS] for who in ("Ann", "model")}
    night, sleep = metrics["per_night"]["n3"], metrics["statistics"]["total_sleep_time_min"]
    assert night["kappa"] == pytest.approx(
        cohen_kappa_score(found["Ann"]["n3"], found["model"]["n3"])
    )
    assert night["periods"][0]["total_sleep_time_min"] == {
        "reference": minutes["Ann"][3],
        "model": minutes["model"][3],
    }
    gaps = np.subtract(minutes["model"], minutes["Ann"])
    assert sleep["bias"] == pytest.approx(gaps.mean()) == np.mean(sleep["limits"])
    assert (sleep["outliers"], sleep["driven_by"]["night"], sleep["repeated_measurements"]) == (
        ["n6"],
        "n6",
        True,
    )
    assert np.mean(sleep["driven_by"]["limits_without"]) == pytest.approx(np.delete(gaps, 6).mean())
    assert abs(dt.date.fromisoformat(metrics["date"]) - dt.date.today()).days <= 1


def test_the_page_opens_with_the_answer_and_the_worst_night(scorings, page):
    folder, found, metrics = scorings
    page.goto((folder / "out/report.html").as_uri())
    opening, (low, high) = page.inner_text("#findings"), metrics["intervals"]["kappa"]
    assert (
        f"Its κ is {metrics['kappa']:.2f}, with a 95 % interval of {low:.2f} to {high:.2f}"
        in opening
    )
    assert "0.76 with each other, with an interval of 0.71 to 0.81" in opening
    for pair, words in zip(
        metrics["scorers"], ("which is higher", "and that difference"), strict=True
    ):
        assert f"with {pair['reference']} at {pair['model_kappa']['value']:.2f}, {words}" in opening
    assert "1 of 10 nights (n6 has 0.00)" in page.inner_text("#warnings")
    assert "The stages by Ann" in page.inner_text("#facts") and "no certificate" in page.inner_text(
        "body"
    )
    first, remark, second = (
        row.split() for row in page.locator("#nights tbody tr").all_inner_texts()[:3]
    )
    assert (first[0], first[4], float(first[6])) == (
        "n6",
        "0.000",
        -(found["Ann"]["n6"] != "W").sum() / 2,
    )
    assert (
        remark[:4] == ["Its", "κ", "is", "under"] and second[0] == summary.worst_first(metrics)[1]
    )
    assert "n6" in page.locator("#limits > .plots > svg").first.locator("text").all_text_contents()
    assert "n6 drives these limits" in page.inner_text("#limits")
    assert not page.evaluate("document.documentElement.scrollWidth > innerWidth")


@pytest.mark.parametrize(
    ("ends", "words"),
    [
        ((0.5, 0.7), "lies below"),
        ((0.5, 0.72), "overlap"),
        ((0.8, 0.9), "overlap"),
        ((0.82, 0.9), "lies above"),
    ],
)
def test_the_interval_is_set_beside_that_of_two_people(scorings, ends, words):
    assert words in summary.findings(scorings[2] | {"intervals": {"kappa": ends}})[0]


def test_the_opening_names_what_is_most_off(scorings):
    confusion = 10 * np.eye(5, dtype=int)
    confusion[1, [0, 2]], confusion[4, 1], confusion[2, 3] = (10, 20), 10, 1
    sides = {"total_sleep_time_min": (400, 420), "N1_min": (30, 15), "sleep_latency_min": (10, 14)}
    statistics = {
        k: {"reference_mean": a, "model_mean": b, "bias": b - a} for k, (a, b) in sides.items()
    }
    *_, stages, values = summary.findings(
        scorings[2] | {"confusion": confusion, "statistics": statistics}
    )
    assert re.findall(r"(\d+) % of (\w+), .*? for (\w+)", stages) == [
        ("25", "N1", "N2"),
        ("50", "REM", "N1"),
    ]
    assert re.findall(r"([\d.]+) min for ([\w ]+), .*? has (\d+)", values) == [
        ("15.0", "N1", "30"),
        ("14.0", "sleep latency", "10"),
    ]


def test_a_nights_warning_stands_beside_that_night(tmp_path, model, page):
    for number in range(3):
        stages, signals = simulated(40, number)
        signals["eeg"][75_000:] *= number != 1
        write_raw_edf(tmp_path / f"n{number}.edf", [("C4-M1", signals["eeg"][::2])], 50)
        (tmp_path / f"n{number}.txt").write_text("\n".join(NAMES[stage] for stage in stages))
    lines = ["recording,hypnogram,subject", *(f"n{n}.edf,n{n}.txt,s{n}" for n in range(3))]
    (tmp_path / "cohort.csv").write_text("\n".join(lines))
    nights = sleepnet.evaluate(model, tmp_path / "cohort.csv", out=tmp_path / "o").metrics[
        "per_night"
    ]
    assert [any("is flat" in text for text in own["warnings"]) for own in nights.values()] == [
        False,
        True,
        False,
    ]
    page.goto((tmp_path / "o/report.html").as_uri())
    rows = page.locator("#nights tbody tr").all_inner_texts()
    assert "is flat" in rows[1 + [row.split()[0] for row in rows].index("n1")]
    general = page.inner_text("#warnings")
    assert "above 25 Hz is missing" in general and "is flat" not in general
    assert "above 25 Hz is missing" not in "".join(rows) and "C4-M1" in page.inner_text("#facts")


@pytest.mark.parametrize("seed", range(4))
def test_the_limits_for_repeated_measurements_follow_the_analysis_of_variance(seed):
    rng = np.random.default_rng(seed)
    counts = np.array([1, 2, 5, 3, 2])
    groups = [rng.normal(rng.normal(0, 10), 3, count) for count in counts]
    gaps, subjects = np.concatenate(groups), np.repeat(list("abcde"), counts).tolist()
    within = sum(own.var() * len(own) for own in groups) / (13 - 5)
    between = stats.f_oneway(*groups).statistic * within
    variance = max(0, between - within) / ((13**2 - (counts**2).sum()) / (4 * 13)) + within
    limits = Limits(list(map(str, range(13))), 0 * gaps, gaps, subjects)
    assert limits.ends == pytest.approx(gaps.mean() + np.array([-1.96, 1.96]) * np.sqrt(variance))


def test_only_a_night_that_widens_the_limits_by_half_drives_them():
    def limits(last):
        gaps = np.array([-1.0, 1, -1, 1, last])
        return Limits(list("abcde"), 0 * gaps, gaps, list("abcde"))

    assert (limits(3.0).driver, limits(3.0).outliers) == (None, [])
    assert (limits(3.5).driver, limits(3.5).outliers) == ("e", ["e"])
    assert limits(9).without("a").driver is None  # four nights are too few to say


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ("n0.txt,s0,ann,", "twice for ann"),
        ("n1.txt,s1,Bo,", "two subjects"),
        ("n1.txt,s0,,", "column scorer"),
    ],
)
def test_a_recording_that_is_listed_twice_by_mistake_is_refused(scorings, second, words):
    lines = [
        "recording,hypnogram,subject,scorer,night",
        "n0.edf,n0.txt,s0,Ann,",
        f"n0.edf,{second}",
    ]
    (path := scorings[0] / "twice.csv").write_text("\n".join(lines))
    with pytest.raises(SleepnetError, match=words):
        sleepnet.load_dataset(path)
    path.write_text(
        "\n".join([lines[0], "n0.edf,n1.txt,s0,Bo,first", "n0.edf,n0.txt,s0,Ann,first"])
    )
    (night,) = sleepnet.load_dataset(path)._dataset.nights
    assert (night.name, night.scorer, list(night.other_scorings)) == ("first", "Ann", ["Bo"])


def test_compare_takes_two_folders_of_hypnograms(scorings, tmp_path, cli, model):
    folder, found, _ = scorings
    for name in ("ann", "other"):
        (tmp_path / name).mkdir()
    for night in NIGHTS[:3]:
        for suffix in (".txt", ".edf"):
            shutil.copy(folder / f"{night}{suffix}", tmp_path / "ann")
    for night in NIGHTS[1:4]:
        (tmp_path / f"other/{night.upper()}_stages.txt").write_text(
            "\n".join(found["model"][night])
        )
    values = json.loads(cli("compare", tmp_path / "ann", tmp_path / "other", "--json").out)
    sides = [
        np.concatenate([found[who][night] for night in NIGHTS[1:3]]) for who in ("Ann", "model")
    ]
    assert values["kappa"] == pytest.approx(cohen_kappa_score(*sides))
    assert np.sum(values["confusion"], axis=1).tolist() == [
        (sides[0] == own).sum() for own in NAMES
    ]
    assert list(values["per_night"]) == ["n1", "n2"]
    assert [name.rpartition("/")[2] for name in values["unmatched"]] == ["n0.txt", "N3_stages.txt"]
    cli("score", folder / "n1.edf", "--model", model, "--out", tmp_path / "scored")
    assert (
        sleepnet.compare(tmp_path / "ann", tmp_path / "scored")["kappa"]
        == sleepnet.compare(folder / "n1.txt", tmp_path / "scored/n1.csv")["kappa"]
    )
    shutil.copy(folder / "n1.txt", tmp_path / "other")
    assert "the same night" in cli("compare", tmp_path / "ann", tmp_path / "other", code=2).err
