"""Read the leads of a recording for scoring: one in each role with its spares, or all of them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

from sleepnet.datasets.cutting import Conditioning, Cutter, Examined
from sleepnet.datasets.night import Lead, Night
from sleepnet.datasets.recorded import Recorded
from sleepnet.errors import AdvisedError, log
from sleepnet.signals.channels import Derivation, choose_every, dead_lead
from sleepnet.signals.faults import FAILED, Fault
from sleepnet.signals.filters import LEAD_RATE

# Where a lead has one of these, another is better.
UNWANTED = FAILED | Fault.HEARTBEATS


class LeadReader:
    """`first` has the lead that was chosen for each role. No channel is read twice in a row."""

    def __init__(self, recorded: Recorded, first: Mapping[str, Derivation]) -> None:
        faults: Literal["reported", "excluded"]
        faults = "reported" if recorded.keep_bad_signal else "excluded"
        conditioning = Conditioning(recorded.unit, has_units=recorded.has_units, faults=faults)
        self._recorded, self._first = recorded, dict(first)
        self._cutter = Cutter(recorded.recording, conditioning, recorded.onsets, recorded.stages)
        self._latest: dict[tuple[Derivation, str], Examined] = {}
        self._unreadable: list[AdvisedError] = []

    def night(self, *, spares: bool, every_lead: bool) -> Night:
        """Without an EEG that is fast enough, `every_lead` gives no leads."""
        main, others, leads = list[Lead](), list[Lead](), list[Lead]()
        for role in self._recorded.roles if every_lead else self._first:
            if role in self._first:
                main.append(self._cutter.at_full_rate(self._examine(self._first[role], role)))
            if every_lead and (role == "eeg" or leads):
                leads += self._every_lead(role, main)
            if spares and role in self._first and not self._recorded.keep_bad_signal:
                others += self._spares(main[-1])
        if not main:
            raise self._unreadable[0]
        for error in self._unreadable:
            log.warning(f"{error.cause} It is left out.")
        night = self._cutter.night(main)
        return replace(night, leads=leads, choices=main + others, origin=self._recorded)

    def _every_lead(self, role: str, main: list[Lead]) -> list[Lead]:
        """The first of them joins `main`, if that has none in this role."""
        recording, leads = self._recorded.recording, list[Lead]()
        live, dead = choose_every(recording, role, self._recorded.labels.get(role, ()))
        for derivation in dead:
            log.warning(dead_lead(recording.source, derivation, next(iter(live), None), role))
        for derivation in live:
            if derivation.plus.rate < LEAD_RATE:
                if leads or role != "eeg":
                    name = self._name(derivation)
                    log.info(f"{name} is sampled under {LEAD_RATE} Hz, too slowly for robust.")
            elif examined := self._usable(derivation, role, is_further=bool(leads)):
                if role not in (lead.role for lead in main):
                    main.append(self._cutter.at_full_rate(examined))
                leads.append(self._cutter.at_lead_rate(examined))
        return leads

    def _spares(self, main: Lead) -> list[Lead]:
        """Each is good somewhere that all before it are not."""
        role, spares, lacking = main.role, [], main.faults & UNWANTED > 0
        if self._recorded.labels.get(role) or not lacking.any():
            return []
        for derivation in choose_every(self._recorded.recording, role)[0]:
            is_new = derivation.plus != self._first[role].plus and lacking.any()
            examined = self._usable(derivation, role, is_further=True) if is_new else None
            if examined and not (unwanted := examined.lead.faults & UNWANTED > 0)[lacking].all():
                spares.append(self._cutter.at_full_rate(examined))
                lacking &= unwanted
        return spares

    def _usable(self, derivation: Derivation, role: str, *, is_further: bool) -> Examined | None:
        is_requested = bool(self._recorded.labels.get(role))
        try:
            examined = self._examine(derivation, role)
        except AdvisedError as error:
            if is_requested:
                raise
            self._unreadable.append(error)
            return None
        if examined.instead and is_further:  # the first gets a warning of its own, and is kept
            log.warning(
                f"{self._name(derivation)} does not look like EEG: {examined.instead}. It is left "
                "out."
            )
            return None
        return examined

    def _examine(self, derivation: Derivation, role: str) -> Examined:
        if (derivation, role) not in self._latest:
            self._latest.clear()
            self._latest[derivation, role] = self._cutter.examine(derivation, role)
        return self._latest[derivation, role]

    def _name(self, derivation: Derivation) -> str:
        return f"{self._recorded.recording.source}: channel {derivation.label!r}"
