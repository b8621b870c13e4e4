"""Say which lead has which fault at which times, and what became of those epochs."""

from collections.abc import Sequence

import numpy as np

from sleepnet.datasets.night import Lead, Night
from sleepnet.errors import Remark, log
from sleepnet.signals.clock import known, time_of_day
from sleepnet.signals.faults import FAILED, Fault, runs_of
from sleepnet.stages import EPOCH_SECONDS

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


def warn_of_faults(
    night: Night, leads: Sequence[Lead], chosen: np.ndarray, *, are_staged: bool
) -> None:
    """`chosen` is (epochs, leads). With `are_staged`, an epoch that no lead scores gets a stage."""
    lost = ~chosen.any(axis=1)
    for lead, is_used in zip(leads, chosen.T, strict=True):
        name = f"{night.name}: channel {lead.label!r}"
        if (failed := lead.failed).any():
            what = " or ".join(
                words for f, words in WORDS.items() if (lead.faults & f & FAILED).any()
            )
            outcome = "The other leads score that time."
            if count := (failed & (lost | is_used)).sum():
                outcome = (
                    f"{count} epochs have a stage all the same, which may mean nothing."
                    if are_staged
                    else f"No other lead takes its place in {count} epochs. They are unscored, and "
                    "count as neither sleep nor wake. --keep-bad-signal gives them a stage."
                )
            log.warning(f"{name} {what} {times_of(night, failed)}. {outcome}")
        for fault in (Fault.HEARTBEATS, Fault.UNCHANGING, Fault.HUM):
            if (marked := lead.faults & fault > 0).any():
                text = f"{name} {WORDS[fault]} {times_of(night, marked)}."
                if fault is Fault.HUM:
                    log.warning(Remark(text))
                elif (marked & is_used).any():
                    log.warning(f"{text} Its stages may be wrong. --eeg chooses another channel.")
                else:
                    log.warning(f"{text} The other leads score that time.")


def times_of(night: Night, marked: np.ndarray) -> str:
    stretches, start, texts = runs_of(marked), known(night.start), []
    longest = sorted(stretches, key=lambda run: run.start - run.stop)[:_STRETCHES_NAMED]
    for run in sorted(longest, key=lambda run: run.start):
        ends = night.onsets[run.start], night.onsets[run.stop - 1] + EPOCH_SECONDS
        elapsed = f"{' to '.join(map(time_of_day, ends))} after the start"
        clock = start and " to ".join(time_of_day(start.later(end).seconds) for end in ends)
        texts.append(f"from {clock} ({elapsed})" if clock else f"from {elapsed}")
    more = len(stretches) - len(longest)
    return ", ".join(texts) + f", and in {more} shorter stretches" * bool(more)
