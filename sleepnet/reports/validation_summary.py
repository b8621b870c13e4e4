"""The sentences that open a validation report. They are made from `metrics.json` alone."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sleepnet.evaluation.bootstrap import MIN_SUBJECTS
from sleepnet.evaluation.validation import STATISTICS
from sleepnet.stages import CLASSES, STAGES
from sleepnet.text import counted

Metrics = Mapping[str, Any]

PEOPLE, PEOPLE_LOW, PEOPLE_HIGH = 0.76, 0.71, 0.81  # κ between two scorers, from SOURCE
SOURCE = (
    "Y. J. Lee, J. Y. Lee, J. H. Cho and J. H. Choi, “Interrater reliability of sleep stage "
    "scoring: a meta-analysis”, Journal of Clinical Sleep Medicine 18, 2022, pages 193–202"
)
POOR = 0.4  # a night's κ, below which agreement is commonly called no more than fair
_NAMED = 3


def findings(metrics: Metrics) -> list[str]:
    said = [_agreement(metrics), *_against_scorers(metrics), _stages(metrics), _statistics(metrics)]
    return list(filter(None, said))


def qualifications(metrics: Metrics) -> list[str]:
    """What bears on all the figures."""
    nights, said = metrics["per_night"], list(metrics["overlap"])
    if metrics["simulated"]:
        said.append("The nights are simulated, so these figures say nothing about real sleep.")
    if poor := [name for name in worst_first(metrics) if is_poor(nights[name])]:
        listed = "; ".join(f"{name} has {nights[name]['kappa']:.2f}" for name in poor[:_NAMED])
        said.append(
            f"κ is under {POOR} in {len(poor)} of {counted(len(nights), 'night')} ({listed}). "
            "Such a night counts in every figure here."
        )
    if warned := sum(bool(own) for own in own_warnings(metrics).values()):
        said.append(f"The table of nights has warnings for {counted(warned, 'night')}.")
    if (subjects := len(metrics["per_subject"])) < MIN_SUBJECTS:
        said.append(f"With only {counted(subjects, 'subject')}, the intervals cannot be trusted.")
    each = [*own_warnings(metrics).values(), *own_warnings(metrics, "remarks").values()]
    elsewhere = (*metrics["overlap"], *(text for own in each for text in own))
    return said + [text for text in metrics["warnings"] if not text.startswith(elsewhere)]


def own_warnings(metrics: Metrics, kind: str = "warnings") -> dict[str, list[str]]:
    """By night. One that all of several nights share is no night's own."""
    each = {name: own[kind] for name, own in metrics["per_night"].items()}
    shared = set.intersection(*map(set, each.values())) if len(each) > 1 else set()
    return {name: [text for text in own if text not in shared] for name, own in each.items()}


def is_poor(night: Metrics) -> bool:
    return night["kappa"] is not None and night["kappa"] < POOR


def worst_first(metrics: Metrics) -> list[str]:
    kappas = {name: own["kappa"] for name, own in metrics["per_night"].items()}
    return sorted(kappas, key=lambda name: (kappas[name] is None, kappas[name], name))


def _agreement(metrics: Metrics) -> str:
    low, high = metrics["intervals"]["kappa"]
    text = (
        f"The model agrees with the reference in {100 * metrics['accuracy']:.1f} % of the epochs. "
    )
    text += f"Its κ is {metrics['kappa']:.2f}"
    text += "." if low is None else f", with a 95 % interval of {low:.2f} to {high:.2f}."
    if "classes" in metrics:
        return f"{text} With joined stages, no figure for human scorers can stand beside that."
    text += (
        f" Two trained people usually reach {PEOPLE} with each other, with an interval of "
        f"{PEOPLE_LOW} to {PEOPLE_HIGH}."
    )
    if low is None:
        return text
    if high < PEOPLE_LOW or low > PEOPLE_HIGH:
        return (
            f"{text} The model's interval lies {'below' if high < PEOPLE_LOW else 'above'} theirs."
        )
    return f"{text} The two intervals overlap."


def _against_scorers(metrics: Metrics) -> list[str]:
    """For the two people who share the most epochs."""
    if not metrics["scorers"]:
        return []
    pair = max(metrics["scorers"], key=lambda own: own["epochs"])
    people = {pair["reference"], pair["scorer"]}
    sides = [own for own in metrics["scorers"] if {own["reference"], own["scorer"]} == people]
    text = (
        f"Your own scorers are the better yardstick. On {counted(pair['nights'], 'night')}, "
        f"{' and '.join(sorted(people))} agree with each other at κ "
        f"{pair['scorer_kappa']['value']:.2f}."
    )
    for own in sides:
        low, high = own["difference"]["low"], own["difference"]["high"]
        text += f" The model agrees with {own['reference']} at {own['model_kappa']['value']:.2f}, "
        if own["subjects"] < MIN_SUBJECTS or low is None:
            text += "on too few subjects to judge the difference."
        elif low <= 0 <= high:
            text += "and that difference may be chance."
        else:
            text += f"which is {'higher' if low > 0 else 'lower'} beyond chance."
    return [text]


def _stages(metrics: Metrics) -> str:
    counts, (names, _) = (
        np.array(metrics["confusion"]),
        CLASSES[metrics.get("classes", len(STAGES))],
    )
    missed = counts - np.diag(np.diag(counts))
    shares = missed.sum(axis=1) / np.maximum(counts.sum(axis=1), 1)
    parts = [
        f"{100 * (1 - shares[row]):.0f} % of {names[row]}, which it most often mistakes for "
        f"{names[missed[row].argmax()]}"
        for row in np.argsort(-shares, kind="stable")[:2]
        if shares[row]
    ]
    return f"The stages that are most off: it finds {', and '.join(parts)}." if parts else ""


def _statistics(metrics: Metrics) -> str:
    """The two whose bias is the largest share of the mean of both sides."""

    def share(key: str) -> float:
        own = metrics["statistics"][key]
        return abs(own["bias"]) / (own["reference_mean"] + own["model_mean"])

    biased = [key for key, own in metrics["statistics"].items() if abs(own["bias"]) >= 0.05]
    parts = []
    for key in sorted(biased, key=share, reverse=True)[:2]:
        own, (title, _, unit) = metrics["statistics"][key], STATISTICS[key].partition(", ")
        name = title[0].lower() + title[1:] if title[1].islower() else title
        parts.append(
            f"{own['model_mean']:.1f} {unit} for {name}, where the reference has "
            f"{own['reference_mean']:.1f}"
        )
    return (
        f"The statistics that are most off: on average it gives {', and '.join(parts)}."
        if parts
        else ""
    )
