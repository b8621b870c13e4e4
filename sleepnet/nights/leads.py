"""Read the leads of a recording for scoring: one in each role with its spares, or all of them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

from sleepnet.errors import AdvisedError, log
from sleepnet.nights.cutting import Conditioning, Cutter, UncutLead
from sleepnet.nights.night import Lead, Night, ReadingPlan
from sleepnet.signals.channels import Derivation, choose_every, dead_lead, named_otherwise
from sleepnet.signals.faults import FAILED, Fault
from sleepnet.signals.filters import SLOWEST_LEAD
from sleepnet.stages import lead_of

# Where a lead has one of these, another is better.
UNWANTED = FAILED | Fault.HEARTBEATS


class LeadReader:
    """`first` has the lead that was chosen for each role. No channel is read twice in a row."""

    def __init__(self, plan: ReadingPlan, first: Mapping[str, Derivation]) -> None:
        faults: Literal["reported", "excluded"]
        faults = "reported" if plan.keep_bad_signal else "excluded"
        conditioning = Conditioning(plan.unit, has_units=plan.has_units, faults=faults)
        self._plan, self._first = plan, dict(first)
        self._cutter = Cutter(plan.recording, conditioning, plan.onsets, plan.stages)
        self._latest: dict[tuple[Derivation, str], UncutLead] = {}
        self._unreadable: list[AdvisedError] = []

    def night(self, *, spares: bool, every_lead: bool) -> Night:
        """Each role's first lead and its `spares` are cut at 100 Hz, and `every_lead` at 60 Hz.

        Without an EEG that is fast enough, `every_lead` adds nothing.
        """
        leads = list[Lead]()
        for role in self._plan.roles if every_lead else self._first:
            own: dict[Derivation, Lead] = {}
            if first := self._first.get(role):
                own[first] = self._cutter.at_full_rate(self._examine(first, role))
            if every_lead and (role == "eeg" or any(lead.band_limited.size for lead in leads)):
                self._add_every_lead(role, own)
            if spares and first and not lead_of(role) and not self._plan.keep_bad_signal:
                self._add_spares(role, own)
            leads += own.values()
        if not leads:
            raise self._unreadable[0]
        for error in self._unreadable:
            log.warning(f"{error.cause} It is left out.")
        return replace(self._cutter.night(leads), origin=self._plan)

    def _add_every_lead(self, role: str, leads: dict[Derivation, Lead]) -> None:
        recording, has_one = self._plan.recording, False
        taken = named_otherwise(recording.channels, role, self._plan.labels)
        live, dead = choose_every(recording, role, self._plan.labels.get(role, ()), taken)
        for derivation in dead:
            log.warning(dead_lead(recording.source, derivation, next(iter(live), None), role))
        for derivation in live:
            if derivation.plus.rate < SLOWEST_LEAD:
                if has_one or role != "eeg":
                    name = self._name(derivation)
                    log.info(f"{name} is sampled under {SLOWEST_LEAD} Hz, too slowly for robust.")
            elif uncut := self._usable(derivation, role, is_further=has_one):
                lead = leads.get(derivation, uncut.lead)
                lead = lead if leads else self._cutter.at_full_rate(uncut)  # the role's first
                leads[derivation] = replace(lead, band_limited=self._cutter.band_limited(uncut))
                has_one = True

    def _add_spares(self, role: str, leads: dict[Derivation, Lead]) -> None:
        """Each is good somewhere that all before it are not."""
        lacking = leads[self._first[role]].faults & UNWANTED > 0
        if self._plan.labels.get(role) or not lacking.any():
            return
        taken = named_otherwise(self._plan.recording.channels, role, self._plan.labels)
        for derivation in choose_every(self._plan.recording, role, (), taken)[0]:
            is_new = derivation.plus != self._first[role].plus and lacking.any()
            uncut = self._usable(derivation, role, is_further=True) if is_new else None
            if uncut and not (unwanted := uncut.lead.faults & UNWANTED > 0)[lacking].all():
                narrow = leads.get(derivation, uncut.lead).band_limited
                leads[derivation] = replace(self._cutter.at_full_rate(uncut), band_limited=narrow)
                lacking &= unwanted

    def _usable(self, derivation: Derivation, role: str, *, is_further: bool) -> UncutLead | None:
        is_requested = bool(self._plan.labels.get(role))
        try:
            uncut = self._examine(derivation, role)
        except AdvisedError as error:
            if is_requested:
                raise
            self._unreadable.append(error)
            return None
        if uncut.instead and is_further:  # the first gets a warning of its own, and is kept
            log.warning(
                f"{self._name(derivation)} does not look like EEG: {uncut.instead}. It is left out."
            )
            return None
        return uncut

    def _examine(self, derivation: Derivation, role: str) -> UncutLead:
        if (derivation, role) not in self._latest:
            self._latest.clear()
            self._latest[derivation, role] = self._cutter.examine(derivation, role)
        return self._latest[derivation, role]

    def _name(self, derivation: Derivation) -> str:
        return f"{self._plan.recording.source}: channel {derivation.label!r}"
