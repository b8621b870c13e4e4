"""Turn the channels of a recording into a night."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Literal

import numpy as np

from sleepnet.errors import Remark, SleepnetError, log
from sleepnet.nights.night import Lead, Night, segment_slices
from sleepnet.signals.channels import Derivation
from sleepnet.signals.faults import FAILED, judge
from sleepnet.signals.filters import LEAD_RATE, Filter, ratio_to, resample, to_lead_rate, zero_phase
from sleepnet.signals.quality import Seconds, unlike_eeg
from sleepnet.signals.recording import Recording
from sleepnet.signals.trace import PLAUSIBLE_MICROVOLTS, Trace
from sleepnet.stages import EPOCH_SECONDS, RATE, UNSCORED, lead_of, role_of

_BAD_SECONDS_TO_FLAG = 3
_ALL = 0.99
_MARGIN_SECONDS = 60  # around a block, in which every filter dies away


@dataclass(frozen=True)
class Conditioning:
    """What happens to a signal at its own rate, before it is resampled.

    Attributes:
        has_units: if not, nobody can state them, so there is nothing to warn of.
        faults: whether failed stretches are looked for, and whether they are then flagged and kept
            out of the mean. Training reads every epoch, and does not look.
    """

    unit: str | None = None
    remove_mean: Literal["sound signal", "whole recording", "no"] = "sound signal"
    filters: Mapping[str, Sequence[Filter]] = field(default_factory=dict)
    has_units: bool = True
    faults: Literal["ignored", "reported", "excluded"] = "ignored"


@dataclass(frozen=True)
class UncutLead:
    """A lead whose `epochs` are yet to be cut. `instead` is what it looks like, if it is no EEG."""

    trace: Trace
    lead: Lead
    mean: float
    instead: str | None


class Cutter:
    """Cuts the epochs that start at `onsets` (default: every 30 s) and have signal throughout."""

    def __init__(
        self,
        recording: Recording,
        conditioning: Conditioning,
        onsets: np.ndarray | None = None,
        stages: np.ndarray | None = None,
    ) -> None:
        onsets = recording.grid() if onsets is None else onsets
        stages = np.full(len(onsets), UNSCORED) if stages is None else stages
        spans = recording.span_of(onsets)
        if not (inside := spans >= 0).any():
            raise SleepnetError(
                f"{recording.source}: no scored epoch lies within the signal. Check that the "
                "hypnogram belongs to this recording."
            )
        self._recording, self._conditioning = recording, conditioning
        self._frame = Night(
            name=recording.name,
            leads=(),
            onsets=onsets[inside].astype(np.float64),
            segments=spans[inside].astype(np.int32),
            stages=stages[inside].astype(np.int8),
            start=recording.start,
            duration=recording.duration,
        )
        starts, self._lengths = np.array(recording.spans).T
        self._stored_starts = np.cumsum(self._lengths) - self._lengths  # once gaps are closed
        self._within_span = self._frame.onsets - starts[self._frame.segments]

    def examine(self, derivation: Derivation, channel: str) -> UncutLead:
        conditioning, role = self._conditioning, role_of(channel)
        trace = Trace(self._recording, derivation, conditioning.unit)
        seconds, faults = Seconds(trace), np.zeros(trace.seconds, np.uint8)
        if conditioning.faults != "ignored":
            faults = judge(trace, seconds, role)
        excluded = (faults & FAILED > 0) & (conditioning.faults == "excluded")
        excluded &= excluded.mean() < _ALL  # with nothing better, the flags compare like with like
        still, bad = seconds.odd(excluded, bursts_are_normal=role == "emg")
        first = (self._within_span + self._stored_starts[self._frame.segments]).round().astype(int)
        own = np.minimum(first[:, None] + np.arange(EPOCH_SECONDS), trace.seconds - 1)
        flagged = (bad[own].sum(axis=1) >= _BAD_SECONDS_TO_FLAG) | seconds.missing[own].any(axis=1)

        sound = np.full(trace.seconds, conditioning.remove_mean != "no")
        if conditioning.remove_mean == "sound signal" and not flagged.all():
            sound[own[flagged]] = False  # an hour at the rail would shift every other epoch
        mean = seconds.sums[sound].sum() / max(1, seconds.counts[sound].sum())
        marks = flagged, _of_epochs(faults[own]), still[own]
        lead = Lead(derivation.label, role, np.empty(0), *marks, float(trace.rate))
        lead = replace(lead, named=channel if lead_of(channel) else "")
        return UncutLead(trace, lead, mean, unlike_eeg(trace) if role == "eeg" else None)

    def at_full_rate(self, uncut: UncutLead) -> Lead:
        """At 100 Hz, with a warning for what is doubtful about it."""
        trace, lead, conditioning = uncut.trace, uncut.lead, self._conditioning
        filters = conditioning.filters.get(lead.role, ())

        def convert(samples: np.ndarray) -> np.ndarray:
            return resample(zero_phase(samples - uncut.mean, lead.rate, filters), trace.rate)

        epochs, source = self._epochs(trace, RATE, convert), self._recording.source
        if uncut.instead:
            log.warning(
                f"{source}: channel {lead.label!r} does not look like EEG: {uncut.instead}. Its "
                "stages may mean nothing. --eeg chooses another channel."
            )
        doubt = None if conditioning.unit else _unit_doubt(epochs[~lead.flagged], lead.role, trace)
        if doubt and conditioning.has_units:
            text = f"channel {lead.label!r} {doubt}, so its true amplitude is unknown"
            log.warning(Remark(f"{source}: {text}. --unit states it."))
        return replace(lead, epochs=epochs, has_unit=conditioning.has_units and not doubt)

    def band_limited(self, uncut: UncutLead) -> np.ndarray:
        """In RobustSleepNet's band, at 60 Hz."""
        trace = uncut.trace
        return self._epochs(trace, LEAD_RATE, lambda samples: to_lead_rate(samples, trace.rate))

    def night(self, leads: Sequence[Lead]) -> Night:
        night = replace(self._frame, leads=leads)
        if (slowest := min(night.lead(lead.channel).rate for lead in leads)) < RATE:
            text = (
                f"Signals sampled at {slowest:g} Hz: the band above {slowest / 2:g} Hz is missing."
            )
            log.warning(Remark(text))
        return night

    def _epochs(
        self, trace: Trace, new_rate: int, convert: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        size, ratio = new_rate * EPOCH_SECONDS, ratio_to(new_rate, trace.rate)
        epochs, spans = np.empty((len(self._frame), size), np.float32), self._frame.segments
        blocks = self._within_span // trace.seconds_at_once + spans * float(trace.seconds)
        for rows in segment_slices(blocks):
            first, stop, skipped = self._samples_for(rows, trace, ratio)
            stretch = convert(trace[first:stop])
            for row in range(rows.start, rows.stop):
                at = min(round(self._within_span[row] * new_rate) - skipped, len(stretch) - size)
                found = stretch[max(at, 0) :][:size]
                epochs[row] = found if len(found) == size else np.resize(found, size)
        return epochs

    def _samples_for(self, rows: slice, trace: Trace, ratio: Fraction) -> tuple[int, int, int]:
        """The samples that give these epochs, and how many converted ones their span has before."""
        span, rate = self._frame.segments[rows.start], float(trace.rate)
        first, count = (round(value[span] * rate) for value in (self._stored_starts, self._lengths))
        if trace.seconds_at_once == trace.seconds:
            return first, first + count, 0
        times = self._within_span[rows]
        # A block starts on a sample that both rates share, so that the blocks fit together.
        periods = max(0, int((times.min() - _MARGIN_SECONDS) * rate / ratio.denominator))
        stop = min(count, round((times.max() + EPOCH_SECONDS + _MARGIN_SECONDS) * rate))
        return first + periods * ratio.denominator, first + stop, periods * ratio.numerator


def cut_night(
    recording: Recording,
    derivations: Mapping[str, Derivation],
    conditioning: Conditioning,
    onsets: np.ndarray | None = None,
    stages: np.ndarray | None = None,
) -> Night:
    cutter = Cutter(recording, conditioning, onsets, stages)
    return cutter.night([cutter.at_full_rate(cutter.examine(d, r)) for r, d in derivations.items()])


def _of_epochs(faults: np.ndarray) -> np.ndarray:
    """From (epochs, seconds): the faults of an epoch that has failed for half its time, or else
    the lesser ones that it has."""
    every = np.bitwise_or.reduce(faults, axis=1)
    has_failed = np.mean(faults & FAILED > 0, axis=1) >= 0.5
    return (every & np.where(has_failed, FAILED, ~FAILED)).astype(np.uint8)


def _unit_doubt(sound_epochs: np.ndarray, role: str, trace: Trace) -> str | None:
    unit = trace.derivation.plus.unit
    if not trace.has_unit:
        return f"has the unit {unit!r}, which is no voltage" if unit else "has no unit"
    if role == "emg" or not len(sound_epochs):
        return None
    typical = float(np.median(sound_epochs[:: len(sound_epochs) // 200 + 1].std(axis=1)))
    if PLAUSIBLE_MICROVOLTS[0] < typical < PLAUSIBLE_MICROVOLTS[1]:
        return None
    return f"would measure {typical:.2g} µV if its unit {unit!r} were right"
