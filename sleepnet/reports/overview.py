"""A night's hypnogram, spectrogram and probabilities as one SVG picture.

It is drawn without Matplotlib, whose import and drawing would take longer than the scoring.
"""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sleepnet.nights.night import segment_slices
from sleepnet.reports.colours import LEVELS, STAGE_COLOURS
from sleepnet.reports.html import render
from sleepnet.signals.clock import Clock, time_of_day
from sleepnet.stages import EPOCH_SECONDS, STAGES, UNSCORED

_WIDTH, _LEFT, _RIGHT, _GAP = 1000, 62, 14, 20  # in the picture's own units
_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 240, 360, 720, 1440)  # minutes between two ticks
_MOST_TICKS = 13


@dataclass(frozen=True)
class Overview:
    """Each array has one row for each epoch of the recording's whole span.

    Attributes:
        lights: the seconds from the start and the name of each that is known.
        spectrogram: a PNG picture of the channel `role`, up to `top_hertz`.
    """

    stages: np.ndarray
    probabilities: np.ndarray | None
    reference: np.ndarray | None
    start: Clock | None
    lights: Sequence[tuple[float, str]]
    spectrogram: bytes
    role: str
    top_hertz: float

    def svg(self) -> str:
        panels = [self._hypnogram("Stage", self.stages, self.reference)]
        if self.reference is not None:
            panels[0]["title"] = "Stage (red: differs)"
            panels.append(self._hypnogram("Reference", self.reference, None))
        hertz = np.arange(0, self.top_hertz + 0.1, 10 if self.top_hertz > 15 else 5)
        panels.append(
            {
                "title": f"{self.role.upper()} (Hz)",
                "height": 100,
                "labels": [(1 - value / self.top_hertz, f"{value:g}") for value in hertz],
                "image": base64.b64encode(self.spectrogram).decode(),
            }
        )
        if self.probabilities is not None:
            panels.append(self._stacked(self.probabilities))
        top, seconds = _GAP, len(self.stages) * EPOCH_SECONDS
        for panel in panels:
            panel["top"], top = top, top + panel["height"] + _GAP
        return render(
            "overview.svg",
            width=_WIDTH,
            left=_LEFT,
            inner=_WIDTH - _LEFT - _RIGHT,
            bottom=top - _GAP,
            epochs=len(self.stages),
            panels=panels,
            ticks=self._ticks(seconds),
            axis="Clock time"
            if self.start
            else "Hours and minutes from the start of the recording",
            lights=[(at / seconds, name) for at, name in self.lights],
            legend=list(zip(STAGES, STAGE_COLOURS, strict=True)),
        )

    def _ticks(self, seconds: float) -> list[tuple[float, str]]:
        step = 60 * next((m for m in _STEPS if seconds / 60 / m < _MOST_TICKS), _STEPS[-1])
        times = np.arange(-self.start.seconds % step if self.start else 0, seconds + 1, step)
        shown = (self.start.later(time).seconds if self.start else time for time in times)
        return [(t / seconds, time_of_day(s + 0.5)[:-3]) for t, s in zip(times, shown, strict=True)]

    @staticmethod
    def _hypnogram(title: str, stages: np.ndarray, other: np.ndarray | None) -> dict[str, Any]:
        """Shapes count epochs across, and run from 0 at the top to 1 at the bottom."""
        places = (4.9 - LEVELS) / 5.4
        bouts = [(run.start, run.stop, stages[run.start]) for run in segment_slices(stages)]
        line = "".join(
            f"{'L' if first and stages[first - 1] != UNSCORED else 'M'}"
            f"{first} {places[s]:.3f}H{stop}"
            for first, stop, s in bouts
            if s != UNSCORED
        )

        def bars(spans: list[tuple[int, int]], top: float, height: float) -> str:
            return "".join(f"M{a} {top:.3f}H{b}v{height}H{a}z" for a, b in spans)

        def of_stage(stage: int) -> list[tuple[int, int]]:
            return [(first, stop) for first, stop, own in bouts if own == stage]

        shapes = [("#e4e4e4", bars(of_stage(UNSCORED), 0, 1))]
        shapes += [
            (c, bars(of_stage(s), places[s] - 0.03, 0.06)) for s, c in enumerate(STAGE_COLOURS)
        ]
        if other is not None:
            differs = (stages != other) & (stages != UNSCORED) & (other != UNSCORED)
            shapes.append(
                ("#B00020", bars([(e, e + 1) for e in np.flatnonzero(differs).tolist()], 0, 0.05))
            )
        labels = list(zip(places, STAGES, strict=True))
        return {"title": title, "height": 110, "labels": labels, "line": line, "shapes": shapes}

    @staticmethod
    def _stacked(probabilities: np.ndarray) -> dict[str, Any]:
        """Each stage's area reaches down to the axis, and the lower ones are painted over it."""
        tops = (1 - np.cumsum(np.nan_to_num(probabilities), axis=1)).round(2).T.tolist()
        paths = ["M0 1" + "".join(f"V{y}h1" for y in own) + "V1z" for own in tops]
        return {
            "title": "Probability",
            "height": 70,
            "labels": [(0, "1"), (1, "0")],
            "shapes": list(zip(STAGE_COLOURS, paths, strict=True))[::-1],
            "has_legend": True,
        }
