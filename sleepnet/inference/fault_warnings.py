"""Say which lead has which fault at which times, and notice stages that no sleeper has."""

from collections.abc import Iterator, Sequence

import numpy as np

from sleepnet.errors import Remark, log
from sleepnet.nights.night import Lead, Night
from sleepnet.signals.clock import known, time_of_day
from sleepnet.signals.faults import FAILED, Fault, runs_of
from sleepnet.stages import EPOCH_SECONDS, N1, N2, N3, REM, STAGES, UNSCORED, W
from sleepnet.text import counted

_STRETCHES_NAMED = 5
WORDS = {
    Fault.FLAT: "is flat",
    Fault.STUCK: "is stuck at its limit",
    Fault.NOISE: "has only hum or noise",
    Fault.HUGE: "is out of all proportion",
    Fault.HEARTBEATS: "has an ECG that stands out",
    Fault.UNCHANGING: "never changes, as noise does not",
    Fault.HUM: "has strong mains hum",
}
_FEWEST_EPOCHS = 240  # a nap may well be all one stage
# The largest share of a night's sleep that each stage plausibly takes, well beyond usual values.
_LARGEST_SHARES = {N1: 0.7, N2: 0.97, N3: 0.7, REM: 0.7}
_MOST_WAKE, _MOST_CHANGES = 0.97, 0.5


def warn_of_faults(
    night: Night, leads: Sequence[Lead], chosen: np.ndarray, *, are_staged: bool
) -> None:
    """`chosen` is (epochs, leads). With `are_staged`, an epoch that no lead scores gets a stage."""
    lost = ~np.asarray(chosen.any(axis=1))
    sharing: dict[str, list[str]] = {}  # an outage of all leads is told once
    for lead, is_used in zip(leads, chosen.T, strict=True):
        for told in _faults_in_words(night, lead, is_used, lost, are_staged=are_staged):
            sharing.setdefault(told, []).append(repr(lead.label))
    for told, labels in sharing.items():
        which = "channel" if len(labels) == 1 else "each of the channels"
        text = f"{night.name}: {which} {', '.join(labels)} {told}"
        log.warning(Remark(text) if isinstance(told, Remark) else text)


def _faults_in_words(
    night: Night, lead: Lead, is_used: np.ndarray, lost: np.ndarray, *, are_staged: bool
) -> Iterator[str]:
    if (failed := lead.failed).any():
        what = " or ".join(words for f, words in WORDS.items() if (lead.faults & f & FAILED).any())
        outcome = "The other leads score that time."
        if count := (failed & (lost | is_used)).sum():
            epochs = counted(count, "epoch")
            outcome = (
                f"So the stages given to {epochs} may mean nothing."
                if are_staged
                else f"No other lead takes its place in {epochs}. Such an epoch is unscored, and "
                "counts as neither sleep nor wake. --keep-bad-signal gives it a stage."
            )
        yield f"{what} {times_of(night, failed)}. {outcome}"
    for fault in (Fault.HEARTBEATS, Fault.UNCHANGING, Fault.HUM):
        if (marked := lead.faults & fault > 0).any():
            text = f"{WORDS[fault]} {times_of(night, marked)}."
            if fault is Fault.HUM:
                yield Remark(text)
            elif (marked & is_used).any():
                yield f"{text} Its stages may be wrong. --eeg chooses another channel."
            else:
                yield f"{text} The other leads score that time."


def times_of(night: Night, marked: np.ndarray) -> str:
    stretches, start, texts = runs_of(marked), known(night.start), []
    longest = sorted(stretches, key=lambda run: run.start - run.stop)[:_STRETCHES_NAMED]
    for run in sorted(longest, key=lambda run: run.start):
        ends = night.onsets[run.start], night.onsets[run.stop - 1] + EPOCH_SECONDS
        elapsed = f"{' to '.join(map(time_of_day, ends))} after the start"
        clock = start and " to ".join(time_of_day(start.later(end).seconds) for end in ends)
        texts.append(f"from {clock} ({elapsed})" if clock else f"from {elapsed}")
    more = len(stretches) - len(longest)
    return ", ".join(texts) + (f", and at {counted(more, 'other time')}" if more else "")


def implausibility(stages: np.ndarray) -> str | None:
    """What is odd about these stages, in words."""
    stages = stages[stages != UNSCORED]
    if len(stages) < _FEWEST_EPOCHS:
        return None
    if (wake := np.mean(stages == W)) > _MOST_WAKE:
        return f"{wake:.0%} of the epochs are wake"
    if (changes := np.mean(np.diff(stages) != 0)) > _MOST_CHANGES:
        return f"the stage changes after {changes:.0%} of the epochs"
    sleep = stages[stages != W]
    for stage, largest in _LARGEST_SHARES.items() if len(sleep) >= _FEWEST_EPOCHS / 2 else ():
        if (share := np.mean(sleep == stage)) > largest:
            return f"{share:.0%} of the sleep is {STAGES[stage]}"
    return None
