"""One self-contained page for a scored night. It holds nothing about the patient."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from sleepnet import __version__
from sleepnet.errors import Remark
from sleepnet.evaluation.metrics import summary
from sleepnet.evaluation.statistics import ends_of_sleep, nap_statistics, statistics_of
from sleepnet.features.spectrogram import BINS, spectrogram
from sleepnet.hypnograms.lights import Period
from sleepnet.hypnograms.series import StageSeries
from sleepnet.nights.night import Night, segment_slices
from sleepnet.reports.colours import spectrogram_png
from sleepnet.reports.html import write_page
from sleepnet.reports.overview import Overview
from sleepnet.reports.tables import heading, number
from sleepnet.signals.clock import Clock, known, time_of_day
from sleepnet.stages import EPOCH_SECONDS, STAGES, UNSCORED
from sleepnet.text import counted

_REVIEW_EPOCHS, _FLAGGED_ROWS = 20, 20
# The review page shows each title up to its comma.
STATISTICS = {
    "time_in_bed_min": "Time in bed",
    "sleep_period_min": "Sleep period",
    "total_sleep_time_min": "Total sleep time",
    "sleep_efficiency_pct": "Sleep efficiency",
    "sleep_maintenance_efficiency_pct": "Efficiency within the sleep period",
    "wake_after_sleep_onset_min": "Wake after sleep onset, in the sleep period",
    "wake_after_sleep_onset_to_lights_on_min": "The same up to lights on",
    "final_wake_min": "Final wake",
    "unscored_min": "Unscored",
    "awakenings": "Awakenings",
    "fragmentation_index_per_h": "Fragmentation index",
    "sleep_onset_time": "Sleep onset",
    "final_waking_time": "Final waking",
    "sleep_latency_min": "Sleep latency",
    "five_minute_sleep_latency_min": "Latency of 5 min of sleep",
    "persistent_sleep_latency_min": "Latency of persistent sleep, 10 min",
    "N2_latency_min": "N2 latency, from sleep onset",
    "N3_latency_min": "N3 latency, from sleep onset",
    "rem_latency_min": "REM latency, from sleep onset",
    "sleep_cycles": "Sleep cycles, after Feinberg and Floyd",
    "mean_cycle_min": "Mean length of a cycle",
}
_LIGHTS = ("Lights off", "Lights on")
_ANY_START = Clock(1.0)  # with which the statistics show whether a time can be known at all
_UNITS = {"min": "min", "pct": "%", "h": "per hour"}


def statistic_text(key: str, value: float | str | None) -> str:
    if value is None or isinstance(value, str):
        return value or ("unknown" if key.endswith("time") else "undefined")
    unit = _UNITS.get(key.rpartition("_")[2])
    return f"{value:.1f} {unit}" if unit else f"{value:.0f}"


@dataclass(frozen=True)
class NightReport:
    """`stages`, `probabilities` and `reference` cover the recording's whole span, gaps included.

    `statistics` has those of each period, and `author` says who gave the stages.
    """

    night: Night
    stages: np.ndarray
    probabilities: np.ndarray | None
    periods: Sequence[Period]
    statistics: Sequence[Mapping[str, Any]]
    author: str
    method: Mapping[str, str]
    warnings: Sequence[str]
    reference: np.ndarray | None = None
    confusion: np.ndarray | None = None
    left_out: int = 0  # epochs that the reference scores and we do not
    reference_file: str = ""
    is_final: bool = False
    is_unreviewed: bool = True

    def write(self, path: Path) -> None:
        agreement, confusion = [], ""
        if self.confusion is not None:
            values = summary(self.confusion)
            agreement = [
                {
                    "Measure": heading(m),
                    "Value": number(values[m], m) + (" %" if m != "kappa" else ""),
                }
                for m in ("accuracy", "kappa", "macro_f1")
            ] + [
                {"Measure": "Epochs compared", "Value": str(values["epochs"])},
                {
                    "Measure": "Epochs of the reference left out as unscored",
                    "Value": str(self.left_out),
                },
            ]
            confusion = _confusion_picture(self.confusion)
        software = {"Software": f"sleepnet {__version__}"}
        channels = {
            role.upper(): ", ".join(self.night.labels(role)) for role in self.night.channels
        }
        write_page(
            path,
            "night.html",
            title=f"Sleep stages of {self.night.name}",
            overview=base64.b64encode(self._overview().svg().encode()).decode(),
            is_unreviewed=self.is_unreviewed,
            facts=self._facts(),
            periods=[self._part(*pair) for pair in zip(self.periods, self.statistics, strict=True)],
            agreement=agreement,
            coverage=self._coverage(),
            confusion=confusion,
            review=self._least_certain(),
            flagged=self._flagged(),
            method=[
                {"Item": k, "Used": v} for k, v in {**channels, **self.method, **software}.items()
            ],
            doubts=[text for text in self.warnings if not isinstance(text, Remark)],
            remarks=[text for text in self.warnings if isinstance(text, Remark)],
        )

    def _coverage(self) -> list[str]:
        """What the reference is, and whether its epochs are those of the statistics."""
        if self.reference is None:
            return []
        said = [f"The reference is {self.reference_file}."] if self.reference_file else []
        middles = (np.arange(len(self.stages)) + 0.5) * EPOCH_SECONDS
        ends = np.array([own.seconds for own in self.periods])
        in_bed = ((ends[:, :1] <= middles) & (middles < ends[:, 1:])).any(axis=0)
        staged, theirs = self.stages != UNSCORED, self.reference != UNSCORED
        beyond, lacking = (staged & theirs & ~in_bed).sum(), (staged & in_bed & ~theirs).sum()
        parts = [f"includes {counted(beyond, 'epoch')} outside the lights"] if beyond else []
        parts += (
            [f"lacks {counted(lacking, 'epoch')} that the reference does not score"]
            if lacking
            else []
        )
        if parts:
            said.append(
                f"The agreement covers other epochs than the statistics: it {', and '.join(parts)}."
            )
        return said

    def _part(self, period: Period, values: Mapping[str, Any]) -> dict[str, Any]:
        def value(key: str) -> str:
            return statistic_text(key, values[key]) if key in values else ""

        if not known(self.night.start):
            values = {**values} | self._elapsed_times(period, values)
        reasons = values["undefined"]
        marks = {why: "*" * count for count, why in enumerate(dict.fromkeys(reasons.values()), 1)}

        def marked(key: str) -> str:
            return f"{value(key)} {marks[reasons[key]]}" if key in reasons else value(key)

        return {
            "lights": self._lights(period),
            "statistics": [{"Measure": text, "Value": marked(k)} for k, text in STATISTICS.items()],
            "stages": [
                {"Stage": s, "Minutes": marked(f"{s}_min"), "Share of sleep": marked(f"{s}_pct")}
                for s in STAGES
            ],
            "transitions": [
                {"From": a} | {f"To {b}": value(f"transitions_{a}_{b}") for b in STAGES}
                for a in STAGES
            ],
            "reasons": [f"{mark} {why[0].upper()}{why[1:]}." for why, mark in marks.items()],
        }

    def _elapsed_times(self, period: Period, values: Mapping[str, Any]) -> dict[str, Any]:
        """In place of the clock times that a recording without a start cannot have."""
        series = StageSeries("", self.stages, EPOCH_SECONDS, 0.0, _ANY_START)
        timed = statistics_of(series, period)
        found = {
            key: f"{self._time(seconds)} after the start"
            for key, seconds in ends_of_sleep(series, period).items()
            if seconds is not None and timed[key]
        }
        reasons = {key: why for key, why in values["undefined"].items() if key not in found}
        return found | {"undefined": reasons}

    def _lights(self, period: Period) -> dict[str, str]:
        found = {}
        for side, (state, end) in enumerate((("off", "start"), ("on", "end"))):
            used, stated, origin = period.seconds[side], period.stated[side], period.origins[side]
            text = f"{self._time(used)}, the {end} of the stages, as none was given"
            if origin and abs(used - stated) < EPOCH_SECONDS:
                text = f"{self._time(used)}, from {origin}"
            elif origin:
                text = (
                    f"{self._time(used)}, the {end} of the stages, is used, because "
                    f"{self._time(stated)}, from {origin}, lies outside them"
                )
            found[f"Lights {state}"] = text
        return found

    def _facts(self) -> dict[str, str]:
        start = known(self.night.start)
        date = start.dates[0].isoformat() if start and start.dates else "Date unknown"
        span = f"{self._time(0)} to {self._time(self.night.duration)}"
        facts = {"Recording": f"{date}, {span}" + (" after its unknown start" if not start else "")}
        if len(self.periods) == 1:
            facts |= self._lights(self.periods[0])
        else:
            latency, early = nap_statistics(self.statistics).values()
            facts["Sleep periods"] = str(len(self.periods))
            facts["Mean sleep latency"] = statistic_text("min", latency)
            facts["With REM within 15 min of onset"] = statistic_text("", early)
        return (
            facts
            | {"Stages by": self.author}
            | ({"Status": "This report is final."} if self.is_final else {})
        )

    def _time(self, seconds: float) -> str:
        start = known(self.night.start)
        if start:
            return time_of_day(start.later(seconds).seconds)
        return f"{'-' if seconds < 0 else ''}{time_of_day(abs(seconds))}"

    @cached_property
    def spectrogram(self) -> tuple[bytes, float]:
        """The first channel's spectrum in each sound epoch as a PNG, and its top frequency."""
        night, lead = self.night, self.night.leads[0]
        top_hertz = min(25, lead.rate / 2)
        bins = round(top_hertz / 50 * (BINS - 1)) + 1
        decibels = np.full((len(self.stages), bins), np.nan)
        rows = np.round(night.onsets / EPOCH_SECONDS).astype(int)
        for part in np.array_split(np.arange(len(night)), len(night) // 500 + 1):
            decibels[rows[part]] = spectrogram(lead.epochs[part])[..., :bins].mean(axis=1)
        decibels[rows[lead.flagged]] = np.nan
        return spectrogram_png(decibels), top_hertz

    def _overview(self) -> Overview:
        (picture, top_hertz), role = self.spectrogram, self.night.leads[0].role
        series = self.stages, self.probabilities, self.reference
        lights = [
            (seconds, name)
            for own in self.periods
            for seconds, origin, name in zip(own.seconds, own.origins, _LIGHTS, strict=True)
            if origin
        ]
        return Overview(*series, known(self.night.start), lights, picture, role, top_hertz)

    def _least_certain(self) -> list[dict[str, str]]:
        if self.probabilities is None:
            return []
        scored = np.flatnonzero(self.stages != UNSCORED)
        doubtful = scored[np.argsort(self.probabilities[scored].max(axis=1))[:_REVIEW_EPOCHS]]
        rows = []
        for epoch in np.sort(doubtful):
            chances = self.probabilities[epoch]
            first, second = (f"{STAGES[s]} ({chances[s]:.0%})" for s in np.argsort(-chances)[:2])
            time = self._time(epoch * EPOCH_SECONDS)
            rows.append({"Epoch": str(epoch), "Time": time, "Stage": first, "Runner-up": second})
        return rows

    def _flagged(self) -> list[dict[str, str]]:
        runs = [
            (role, self.night.onsets[run])
            for role in dict.fromkeys(lead.channel for lead in self.night.leads)
            for flagged in [self.night.lead(role).flagged]
            for run in segment_slices(2 * self.night.segments + flagged)
            if flagged[run.start]
        ]
        runs.sort(key=lambda run: -len(run[1]))
        rows = [
            {
                "Channel": self.night.lead(role).label,
                "Epochs": f"{onsets[0] / EPOCH_SECONDS:.0f} to {onsets[-1] / EPOCH_SECONDS:.0f}",
                "From": self._time(onsets[0]),
                "Minutes": f"{len(onsets) * EPOCH_SECONDS / 60:g}",
            }
            for role, onsets in runs[:_FLAGGED_ROWS]
        ]
        more = len(runs) - len(rows)
        return rows + ([{"Channel": f"and {more} more"}] if more > 0 else [])


def _confusion_picture(matrix: np.ndarray) -> str:
    from sleepnet.reports import figures

    return base64.b64encode(figures.png(figures.confusion_figure({"": matrix}), dpi=130)).decode()
