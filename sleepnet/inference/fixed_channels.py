"""The scorers of networks that read one lead in each of their roles."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np
import scipy

from sleepnet.errors import SleepnetError, log
from sleepnet.features.store import EpochStore
from sleepnet.features.views import ADAPTED_VIEW, VIEWS, along_night
from sleepnet.inference.scorer import (
    BadSignal,
    Doubt,
    ScoreLeads,
    Scorer,
    Scoring,
    has_eog,
    without_eeg,
)
from sleepnet.nights.leads import UNWANTED, LeadReader
from sleepnet.nights.night import Lead, Night, ReadingPlan
from sleepnet.pretrained.catalogue import DEFAULT
from sleepnet.signals.channels import MissingChannelError, choose_all, require_one_each
from sleepnet.signals.faults import FAILED
from sleepnet.signals.filters import SLOWEST_LEAD, resample
from sleepnet.stages import RATE, channel_title, lead_of, role_of

TWO_HOURS = 240  # epochs, enough for a night's own statistics to span several stages
_MAX_EPOCHS_TO_ADAPT = 3000
_NEARLY = 0.95  # of a rate
CANNOT_ADAPT = (
    "An exported model cannot adapt to the night, so it scores as --no-adapt does, which is less "
    "accurate. To adapt, give --model the checkpoint itself."
)


class FixedChannelScorer(Scorer):
    """It takes the network's own derivations where it can, and a spare lead where one fails."""

    def score(self, source: ReadingPlan | Night, **options: Any) -> Scoring:
        """A night from `read_night` lacks the leads that a model names, so it is read again."""
        named = filter(lead_of, self.network.channels)
        if isinstance(source, Night) and source.origin and not all(map(source.has, named)):
            source = source.origin
        return super().score(source, **options)

    def _read(self, plan: ReadingPlan) -> Night:
        network, source = self.network, plan.recording.source
        require_one_each(plan.labels, network.channels, "this model")
        roles = [role for role in network.channels if role_of(role) in plan.roles]
        preferred = {**plan.preferred, **(network.about.labels or {})}
        found, missing = choose_all(plan.recording, roles, plan.labels, preferred)
        lacking = {
            r: missing.get(r, _absent(source, r)) for r in network.channels if r not in found
        }
        self._refuse(lacking, "eeg" in lacking and has_eog(plan))
        return LeadReader(plan, found).night(spares=True, every_lead=False)

    def _leads(self, night: Night) -> Sequence[Lead]:
        roles = self.network.channels
        require_one_each(night.origin.labels if night.origin else {}, roles, "this model")
        lacking = {role: _absent(night.name, role) for role in roles if not night.has(role)}
        self._refuse(lacking, "eog" in night.channels)
        for error in lacking.values():
            log.warning(f"{error.cause} It is scored without, which is less accurate.")
        return [lead for lead in night.leads if lead.channel in roles and lead.epochs.size]

    def _suited(
        self, night: Night, leads: Sequence[Lead], doubt: Doubt, bad: BadSignal
    ) -> Sequence[Lead]:
        about = self.network.about
        lowest = {
            own.channel: min(RATE, (about.rates or {}).get(own.channel, RATE)) for own in leads
        }
        fast = [lead for lead in leads if lead.rate >= _NEARLY * lowest[lead.channel]]
        for role in lowest:
            if not any(lead.channel == role for lead in fast):
                cause = (
                    f"its {channel_title(role)} is sampled at {night.lead(role).rate:g} Hz, and "
                    f"this model has learned from {lowest[role]:g} Hz or more."
                )
                if self._is_needed(role):
                    doubt(f"{cause} --model {DEFAULT} reads from {SLOWEST_LEAD} Hz up.")
                    fast += [lead for lead in leads if lead.channel == role]
                else:
                    log.warning(
                        f"{night.name}: {cause} It is scored without, which is less accurate."
                    )
        needed = min(TWO_HOURS, (about.fewest_epochs or 2 * TWO_HOURS) // 2)
        essential = [lead for lead in fast if lead.role == role_of(self.network.essential_role)]
        usable = [~lead.failed | (bad is BadSignal.KEPT) for lead in essential]
        found = int(np.any(usable, axis=0).sum())
        if VIEWS[self.network.view].is_scaled_by_night and found < needed:
            doubt(
                f"it has {found / 2:g} min of usable signal, and this model needs {needed / 2:g}, "
                f"because it scales each night by its own signal. --model {DEFAULT} suits a nap."
            )
        highest = about.top_rates or about.rates or {}
        return [
            _within_band(night, lead, highest.get(lead.channel, RATE))
            for lead in leads
            if lead in fast
        ]

    def _is_needed(self, role: str) -> bool:
        return not self.network.fills_in_channels or role == self.network.essential_role

    def _refuse(self, lacking: Mapping[str, MissingChannelError], has_eog: bool) -> None:
        for role, error in lacking.items():
            if role == "eeg":
                raise without_eeg(error, has_eog)
            if self._is_needed(role) or lead_of(role):
                raise SleepnetError(
                    f"{error} This model needs {channel_title(role)}; --model {DEFAULT} needs only "
                    "EEG."
                )

    def _choose(self, leads: Sequence[Lead], faults: np.ndarray) -> np.ndarray:
        chosen, is_lost = np.zeros(faults.shape, bool), np.zeros(len(faults), bool)
        channels, epochs = np.array([lead.channel for lead in leads]), np.arange(len(faults))
        flaws = (faults & UNWANTED > 0).astype(int) + (faults & FAILED > 0)
        for channel in set(channels):
            best = np.where(channels == channel, flaws, 3).argmin(axis=1)
            chosen[epochs, best] = faults[epochs, best] & FAILED == 0
        for channel in filter(self._is_needed, set(channels)):
            serving = [self._serves(lead, channel) for lead in leads]
            is_lost |= ~chosen[:, serving].any(axis=1)
        return chosen & ~is_lost[:, None]

    def _serves(self, lead: Lead, channel: str) -> bool:
        return lead.channel == channel or (
            self.network.pairs_leads and lead.role == role_of(channel)
        )

    def _runner(self, night: Night, leads: Sequence[Lead], adapt: bool) -> ScoreLeads:
        def run(numbers: np.ndarray, usable: np.ndarray, wanted: np.ndarray) -> np.ndarray:
            own = replace(night, leads=[leads[number] for number in numbers])
            self._check_signals(own)
            if not usable.all():  # what has failed becomes a gap
                segments = own.segments + np.cumsum(~usable)
                own = replace(own, segments=segments).take(np.flatnonzero(usable))
            each = [self._probabilities(whole, adapt) for whole in self._with_stand_ins(own)]
            return np.mean(each, axis=0)[wanted[usable]]

        return run

    def _with_stand_ins(self, night: Night) -> Iterator[Night]:
        """Each good lead of a role replaces its failed ones in turn, so that all count alike."""
        failed = [channel for channel in self.network.channels if not night.has(channel)]
        serving = {
            role_of(channel): leads
            for channel in failed
            if (leads := [lead for lead in night.leads if self._serves(lead, channel)])
        }
        for turn in product(*serving.values()):
            stand_ins = [
                replace(lead, named=channel)
                for lead in turn
                for channel in failed
                if self._serves(lead, channel)
            ]
            yield replace(night, leads=[*night.leads, *stand_ins])

    def _check_signals(self, night: Night) -> None:
        about, view = self.network.about, VIEWS[self.network.view]
        unknown = [lead.label for lead in night.leads if not lead.has_unit]
        if view.needs_true_amplitudes and about.true_amplitudes and unknown:
            raise SleepnetError(
                f"{night.name}: this model needs true amplitudes, and the unit of "
                f"{unknown[0]!r} is unknown. Give it with --unit: uV, "
                "mV, V or a size such as 125uV."
            )

    def attention(self, source: ReadingPlan | Night) -> tuple[Scoring, np.ndarray]:
        if not getattr(self.network, "has_attention", False):
            return super().attention(source)
        from keras import ops

        scored = self.score(source, bad=BadSignal.KEPT)
        with self._view_of(scored.night, scored.adapted) as store:
            parts = (self.network.attention(store.take(rows)) for rows in store.chunks())
            return scored, np.concatenate(list(map(ops.convert_to_numpy, parts)))

    def _probabilities(self, night: Night, adapt: bool) -> np.ndarray:
        with self._view_of(night, adapt) as store:
            return self.predictor.probabilities(store)

    @contextmanager
    def _view_of(self, night: Night, adapt: bool) -> Iterator[EpochStore]:
        """Inside the block, the network is ready for these epochs."""
        store = EpochStore.of_night(night, self.network.channels, self.network.view)
        yield store.projected(self.network.project)


class AdaptingScorer(FixedChannelScorer):
    """For Phan et al.'s weights: the first recurrent layer takes the night's own statistics."""

    def _can_adapt(self, leads: Sequence[Lead], chosen: np.ndarray, doubt: Doubt) -> bool:
        if not hasattr(self.network, "adapted_to"):
            log.warning(CANNOT_ADAPT)
            return False
        flagged = np.stack([lead.flagged for lead in leads], axis=1)
        if np.sum(chosen.any(axis=1) & ~(chosen & flagged).any(axis=1)) < TWO_HOURS:
            doubt(
                f"under two hours of sound signal is too little to adapt to. Use --model {DEFAULT}."
            )
            return False
        return True

    @contextmanager
    def _view_of(self, night: Night, adapt: bool) -> Iterator[EpochStore]:
        if not adapt:
            with super()._view_of(night, adapt) as store:
                yield store
            return
        store = EpochStore.of_night(night, self.network.channels, ADAPTED_VIEW)
        sound = store.sound() if len(store.sound()) else np.arange(len(store))
        with self.network.adapted_to(store.take(sound[:: len(sound) // _MAX_EPOCHS_TO_ADAPT + 1])):
            yield store


def _within_band(night: Night, lead: Lead, rate: float) -> Lead:
    """As if it had been recorded at that rate, so that it has no band that the model never saw."""
    if rate >= _NEARLY * min(RATE, lead.rate):
        return lead
    down = (Fraction(rate) / RATE).limit_denominator(1000)

    def slowed(samples: np.ndarray) -> np.ndarray:
        slow = scipy.signal.resample_poly(samples, down.numerator, down.denominator)
        return resample(slow, RATE * down)[: len(samples)]

    return replace(lead, epochs=along_night(night, lead, slowed).astype(np.float32), rate=rate)


def _absent(source: str, role: str) -> MissingChannelError:
    return MissingChannelError(f"{source}: has no {channel_title(role)}.")
