"""The scorer of RobustSleepNet, which reads any number of leads on staggered windows."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from sleepnet.datasets.dataset import NightSource
from sleepnet.datasets.leads import UNWANTED, LeadReader
from sleepnet.datasets.night import Lead, Night, segment_slices
from sleepnet.datasets.recorded import Recorded
from sleepnet.errors import AdvisedError
from sleepnet.evaluation.predictions import Predictions
from sleepnet.features.robust_view import (
    WINDOW_EPOCHS,
    at_lead_rate,
    lead_spectrogram,
    without_silence,
)
from sleepnet.files import fingerprint
from sleepnet.inference.scorer import Run, Scorer, has_eog, without_eeg
from sleepnet.inference.staggered import staggered_probabilities
from sleepnet.pretrained.catalogue import FALLBACK
from sleepnet.signals.channels import MissingChannelError, choose_all, choose_every
from sleepnet.signals.faults import FAILED, runs_of
from sleepnet.signals.filters import LEAD_RATE
from sleepnet.stages import EPOCH_SECONDS


class TooSlowError(AdvisedError):
    """No EEG has the band that the network needs."""


class EveryLeadScorer(Scorer):
    """Each epoch is scored by all the leads that are good in it, of which one must be an EEG."""

    @property
    def fixed_roles(self) -> None:
        return None

    def fold_predictions(
        self, nights: Sequence[NightSource], roles: Sequence[str] | None
    ) -> Predictions:
        """The cache has one lead in each role, so the test reads the recordings themselves."""
        return self.predictions(nights, roles) if nights else super().fold_predictions((), roles)

    def fold_identity(self, nights: Sequence[NightSource]) -> str:
        return fingerprint([[sorted(night.keys), night.named_leads] for night in nights])

    def _read(self, recorded: Recorded) -> Night:
        recording, named = recorded.recording, recorded.labels.get("eeg", ())
        if "eeg" not in recorded.roles:  # as in a fine-tuning with --channels eog
            found = choose_all(recording, recorded.roles, recorded.labels)[0]
            return LeadReader(recorded, found).night(spares=False, every_lead=False)
        if missing := choose_all(recording, ["eeg"], recorded.labels)[1]:
            raise without_eeg(missing["eeg"], has_eog(recorded))
        live = choose_every(recording, "eeg", named)[0]
        _require_band(recording.source, max(float(derivation.plus.rate) for derivation in live))
        return LeadReader(recorded, {}).night(spares=False, every_lead=True)

    def _leads(self, night: Night) -> Sequence[Lead]:
        if night.leads:
            return night.leads
        if "eeg" in night.signals:
            _require_band(night.name, night.rates["eeg"])
        elif night.origin and "eeg" in night.origin.roles:
            error = MissingChannelError(f"{night.name}: has no EEG.")
            raise without_eeg(error, "eog" in night.signals)
        return [replace(night.lead(r), epochs=at_lead_rate(night, r)) for r in night.signals]

    def _choose(self, leads: Sequence[Lead], faults: np.ndarray) -> np.ndarray:
        is_essential = np.array([lead.role == leads[0].role for lead in leads])
        usable, clean = faults & FAILED == 0, faults & UNWANTED == 0
        chosen = np.where((clean & is_essential).any(axis=1, keepdims=True), clean, usable)
        return chosen & (usable & is_essential).any(axis=1, keepdims=True)

    def _runner(self, night: Night, leads: Sequence[Lead], adapt: bool) -> Run:
        network, members = self.predictor.runner.run_members, self.network.network_count

        @cache
        def image(number: int) -> np.ndarray:
            lead = leads[number]
            images = lead_spectrogram(lead.epochs, lead.flagged)
            return without_silence(images, lead.still, ~lead.failed)

        def run(numbers: np.ndarray, usable: np.ndarray, wanted: np.ndarray) -> np.ndarray:
            parts = []
            for stretch in segment_slices(2 * night.segments + usable):
                for own in runs_of(wanted[stretch]):
                    first = max(stretch.start, stretch.start + own.start - WINDOW_EPOCHS)
                    stop = min(stretch.stop, stretch.start + own.stop + WINDOW_EPOCHS)
                    images = np.stack([image(number)[first:stop] for number in numbers], axis=2)
                    position = round(night.onsets[first] / EPOCH_SECONDS)
                    found = staggered_probabilities(network, members, images, position)
                    parts.append(found[stretch.start + own.start - first :][: own.stop - own.start])
            return np.concatenate(parts)

        return run


def _require_band(source: str, rate: float) -> None:
    if rate < LEAD_RATE:
        raise TooSlowError(
            f"{source}: its EEG is sampled at {rate:g} Hz, and robust needs {LEAD_RATE} Hz or "
            "more.",
            f"Use --model {FALLBACK}, or a model of your own.",
        )
