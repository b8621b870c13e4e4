"""The leads that a technician needs in order to review a night, whichever the model has read."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sleepnet.errors import SleepnetError, log
from sleepnet.nights.cutting import Conditioning, Cutter
from sleepnet.nights.leads import UNWANTED
from sleepnet.nights.night import Lead, Night, ReadingPlan
from sleepnet.signals.channels import Derivation, choose_every
from sleepnet.signals.electrodes import CENTRAL, FRONTAL, region
from sleepnet.stages import ROLES

_OF_A_ROLE = {"eog": 2, "emg": 1}
_AREAS = ("frontal", "central", "other", "occipital")  # from the top of the page


def shown_leads(plan: ReadingPlan, scored: Night) -> list[Lead]:
    """At 100 Hz: the AASM's montage, as far as the file has it, and the leads that were scored
    first or took over from those."""
    cutter = Cutter(plan.recording, Conditioning(plan.unit, faults="excluded"))
    at_hand, shown = {(own.role, own.label): own for own in scored.leads if own.epochs.size}, []
    for role in ROLES:
        read = [lead for lead in scored.leads if lead.role == role]
        offered = _offered(plan, role, [lead.label for lead in read])
        wanted = [lead.label for lead in read] if plan.labels.get(role) else _in_turn(read)
        for label in _with_montage(wanted, offered, role):
            try:
                lead = at_hand.get((role, label)) or cutter.at_full_rate(
                    replace(cutter.examine(offered[label], role), instead=None)
                )
            except SleepnetError as error:
                log.warning(f"{error} The review page leaves it out.")
            else:
                shown.append(lead)
    return shown


def _offered(plan: ReadingPlan, role: str, read: Sequence[str]) -> dict[str, Derivation]:
    """By their labels, the better ones first."""
    recording, named = plan.recording, plan.labels.get(role, ())
    found = choose_every(recording, role)[0]
    try:
        found = choose_every(recording, role, named)[0] + found
        # A model may prefer a derivation that is not our first choice for its lead.
        others = [label for label in read if label not in {own.label for own in found}]
        found += choose_every(recording, role, others)[0]
    except SleepnetError as error:
        log.warning(f"{error} The review page leaves it out.")
    offered: dict[str, Derivation] = {}
    for derivation in found:
        offered.setdefault(derivation.label, derivation)
    return offered


def _in_turn(read: Sequence[Lead]) -> list[str]:
    """The first lead, and each that is good somewhere that all before it are not."""
    labels: list[str] = []
    lacking: np.ndarray = np.array(True)
    for lead in read:
        is_unwanted = lead.faults & UNWANTED > 0
        if not labels or (lacking & ~is_unwanted).any():
            labels.append(lead.label)
            lacking = lacking & is_unwanted
    return labels


def _with_montage(wanted: Sequence[str], offered: dict[str, Derivation], role: str) -> list[str]:
    labels = [label for label in wanted if label in offered]
    if role != "eeg":
        for label, own in offered.items():
            is_new = all(own.sites[:1] != offered[old].sites[:1] for old in labels)
            if is_new and len(labels) < _OF_A_ROLE[role]:
                labels.append(label)
        return labels or list(wanted)
    areas = {label: _area(derivation) for label, derivation in offered.items()}
    for area in ("frontal", "central", "occipital"):
        if area not in map(areas.get, labels):
            labels += [label for label in offered if areas[label] == area][:1]
    return sorted(labels, key=lambda label: _AREAS.index(areas[label])) or list(wanted)


def _area(derivation: Derivation) -> str:
    if any(site in ("o1", "o2", "oz") for site in derivation.sites):
        return "occipital"
    areas: dict[int | None, str] = {FRONTAL: "frontal", CENTRAL: "central"}
    return areas.get(region("".join(derivation.sites[:1])), "other")
