"""The scorer of RobustSleepNet, which reads any number of leads on staggered windows."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from sleepnet.datasets.dataset import DatasetNight
from sleepnet.errors import SleepnetError
from sleepnet.evaluation.predictions import Predictions
from sleepnet.features.robust_view import (
    SILENCE,
    WINDOW_EPOCHS,
    at_lead_rate,
    lead_spectrogram,
    without_silence,
)
from sleepnet.files import fingerprint
from sleepnet.inference.scorer import ScoreLeads, Scorer, has_eog, without_eeg
from sleepnet.nights.leads import UNWANTED, LeadReader
from sleepnet.nights.night import Lead, Night, ReadingPlan, segment_slices
from sleepnet.signals.channels import (
    MissingChannelError,
    choose_all,
    choose_every,
    warn_of_bad_leads,
)
from sleepnet.signals.faults import FAILED, runs_of
from sleepnet.signals.filters import SLOWEST_LEAD
from sleepnet.stages import EPOCH_SECONDS, STAGES

PASSES = 7
_PADDING = 30  # the authors count windows from this many silent epochs before the night
_WINDOWS_AT_ONCE = 12

# Epochs, and the rows of each member's windows (members, windows, 21), to log-probabilities.
RunMembers = Callable[[np.ndarray, np.ndarray], np.ndarray]


class EveryLeadScorer(Scorer):
    """Each epoch is scored by all the leads that are good in it, of which one must be an EEG."""

    needs_tensorflow_to_export = False

    @property
    def fixed_roles(self) -> None:
        return None

    def fold_predictions(
        self, nights: Sequence[DatasetNight], roles: Sequence[str] | None
    ) -> Predictions:
        """The cache has one lead in each role, so the test reads the recordings themselves."""
        return self.predictions(nights, roles) if nights else super().fold_predictions((), roles)

    def fold_identity(self, nights: Sequence[DatasetNight]) -> str:
        return fingerprint([[sorted(night.keys), night.named_leads] for night in nights])

    def _read(self, plan: ReadingPlan) -> Night:
        recording, named = plan.recording, plan.labels.get("eeg", ())
        if "eeg" not in plan.roles:  # as in a fine-tuning with --channels eog
            found = choose_all(recording, plan.roles, plan.labels)[0]
            return LeadReader(plan, found).night(spares=False, every_lead=False)
        if missing := choose_all(recording, ["eeg"], plan.labels)[1]:
            raise without_eeg(missing["eeg"], has_eog(plan))
        warn_of_bad_leads(recording, [role for role in plan.roles if role != "eeg"], plan.labels)
        live = choose_every(recording, "eeg", named)[0]
        _require_band(recording.source, max(float(derivation.plus.rate) for derivation in live))
        return LeadReader(plan, {}).night(spares=False, every_lead=True)

    def _leads(self, night: Night) -> Sequence[Lead]:
        if leads := [lead for lead in night.leads if lead.band_limited.size]:
            return leads
        if "eeg" in night.channels:
            _require_band(night.name, night.lead("eeg").rate)
        elif night.origin and "eeg" in night.origin.roles:
            error = MissingChannelError(f"{night.name}: has no EEG.")
            raise without_eeg(error, "eog" in night.channels)
        # As in training: one lead in each role, which is read throughout.
        return [
            replace(
                own,
                band_limited=at_lead_rate(night, own),
                faults=0 * own.faults,
                still=own.still & False,
            )
            for own in map(night.lead, night.channels)
        ]

    def onnx_graph(self) -> Any:
        from sleepnet.inference.robust_graph import robust_graph

        return robust_graph(self.network.member_weights())

    def on_epochs(self, values: np.ndarray) -> np.ndarray:
        run = self.predictor.runner.run_members
        return staggered_probabilities(run, self.network.network_count, values)

    def _choose(self, leads: Sequence[Lead], faults: np.ndarray) -> np.ndarray:
        is_essential = np.array([lead.role == leads[0].role for lead in leads])
        usable, clean = faults & FAILED == 0, faults & UNWANTED == 0
        chosen = np.where((clean & is_essential).any(axis=1, keepdims=True), clean, usable)
        return chosen & (usable & is_essential).any(axis=1, keepdims=True)

    def _runner(self, night: Night, leads: Sequence[Lead], adapt: bool) -> ScoreLeads:
        network, members = self.predictor.runner.run_members, self.network.network_count

        @cache
        def image(number: int) -> np.ndarray:
            lead = leads[number]
            images = lead_spectrogram(lead.band_limited, lead.flagged)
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
    if rate < SLOWEST_LEAD:
        raise SleepnetError(
            f"{source}: its EEG is sampled at {rate:g} Hz, and robust needs {SLOWEST_LEAD} Hz or "
            "more, as the seqsleepnet-mass models need 100. Export it at its full rate, or train "
            "best or seqsleepnet on nights of this rate with `sleepnet train`."
        )


def staggered_probabilities(
    run: RunMembers,
    members: int,
    stretch: np.ndarray,
    position: int = 0,
    passes: int = PASSES,
    *,
    silent_ends: bool = False,
) -> np.ndarray:
    """For the epochs of one unbroken `stretch`, which begins at that `position` in the night.

    Each pass lays its windows end to end, a little later than the one before, and all are averaged.
    The members share the passes evenly. Beyond each end the epochs are mirrored. The authors have
    `silent_ends` instead, which enter each window's scaling and turn the epochs near them to wake.
    """
    passes, count = -(-passes // members) * members, len(stretch)
    shifts = (np.arange(passes) * WINDOW_EPOCHS // passes - _PADDING - position) % WINDOW_EPOCHS
    total, size = np.zeros((count, len(STAGES))), max(1, _WINDOWS_AT_ONCE * members // passes)
    starts = np.arange(-WINDOW_EPOCHS, count, WINDOW_EPOCHS)
    for part in np.array_split(starts, -(-len(starts) // size)):
        windows = shifts[:, None, None] + part[:, None] + np.arange(WINDOW_EPOCHS)
        windows = windows.reshape(members, -1, WINDOW_EPOCHS)
        rows = np.arange(windows.min(), windows.max() + 1)
        epochs = stretch[mirrored(rows, count)]
        if silent_ends:
            epochs[(rows < 0) | (rows >= count)] = SILENCE
        found = np.exp(run(epochs, windows - rows[0]))
        inside = (windows >= 0) & (windows < count)
        np.add.at(total, windows[inside], found[inside])
    return total / total.sum(axis=1, keepdims=True)


def mirrored(rows: np.ndarray, count: int) -> np.ndarray:
    folded = rows % (2 * count)
    return np.minimum(folded, 2 * count - 1 - folded)
