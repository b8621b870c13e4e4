"""What was set for one night. It stays until a command or a table sets it anew."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sleepnet.datasets.cohort import ReadingOptions
from sleepnet.datasets.night_table import NightFiles
from sleepnet.errors import SleepnetError
from sleepnet.hypnograms.lights import GivenLights, Light, parse_light
from sleepnet.hypnograms.options import OPTIONS, HypnogramOptions
from sleepnet.signals.clock import Clock, time_of_day
from sleepnet.stages import ROLES

LIGHTS = ("lights_off", "lights_on")
OF_THE_HYPNOGRAM = ("hypnogram", *OPTIONS)


@dataclass(frozen=True)
class NightSettings:
    """`values` are plain data under the options' names. A table gave those in `from_table`."""

    values: Mapping[str, Any] = field(default_factory=dict)
    from_table: frozenset[str] = frozenset()

    @classmethod
    def of(
        cls, reading: ReadingOptions, lights: tuple[Light, ...] = (None, None)
    ) -> "NightSettings":
        values: dict[str, Any] = {role: list(own) for role, own in reading.labels.items() if own}
        values |= {"unit": reading.unit, **vars(reading.hypnogram)}
        values |= {name: _text(light) for name, light in zip(LIGHTS, lights, strict=True)}
        return cls(
            {name: own for name, own in values.items() if own is not None and own is not False}
        )

    @classmethod
    def in_table(cls, night: NightFiles) -> "NightSettings":
        cells = night.cells
        try:
            reading = ReadingOptions(hypnogram=HypnogramOptions().with_cells(cells))
            lights = (
                parse_light(cells.get(name.replace("_", " ")) or None, name) for name in LIGHTS
            )
            values = dict(cls.of(reading.with_cells(cells), tuple(lights)).values)
        except SleepnetError as error:
            raise SleepnetError(f"{night.place}: {error}") from error
        for name in ("reviewed_only", "whole_review"):
            if cells.get(name.replace("_", " ")):  # a "no" wins over the option too
                values.setdefault(name, False)
        return cls(values, frozenset(values))

    def under(self, newer: "NightSettings") -> "NightSettings":
        decided = any(newer.values.get(name) for name in ("reviewed_only", "whole_review"))
        older = self.without(*(("reviewed_only", "whole_review") if decided else ()), *newer.values)
        return NightSettings({**older.values, **newer.values}, older.from_table | newer.from_table)

    def without(self, *names: str) -> "NightSettings":
        values = {name: own for name, own in self.values.items() if name not in names}
        return NightSettings(values, self.from_table.difference(names))

    @property
    def reading(self) -> ReadingOptions:
        given = self.values
        labels = {role: tuple(given[role]) for role in ROLES if role in given}
        options = HypnogramOptions(**{name: given[name] for name in OPTIONS if name in given})
        return ReadingOptions(labels, {}, given.get("unit"), options)

    @property
    def lights(self) -> GivenLights:
        return [(self.values.get(name), self._origin(name)) for name in LIGHTS]

    @property
    def origin(self) -> dict[str, Any]:
        """What of them shapes the results."""
        lights = [light and f"{light} from {place}" for light, place in self.lights]
        return {"options": self.reading.words, "lights": lights}

    def _origin(self, name: str) -> str:
        is_cell = name in self.from_table
        return "the table of nights" if is_cell else f"the option --{name.replace('_', '-')}"


def _text(light: Light) -> str | None:
    if isinstance(light := parse_light(light, ""), dt.timedelta):
        return f"{light.total_seconds()}s"
    if isinstance(light, Clock):
        return time_of_day(light.seconds) + f"{light.seconds % 1:.3f}".strip("0").rstrip(".")
    return None
