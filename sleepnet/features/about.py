"""What a model says about itself, beyond its network."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

FINE_TUNED = ", fine-tuned"  # ends the name of a model that started from another


@dataclass(eq=False)
class About:
    """Attributes:
    recipe, seed, training: the recipe's name, and from `build_model` its seed and settings.
    simulated: whether it learned from simulated nights.
    labels: the derivation that it prefers for each role.
    rates: the lowest rate at which it has seen each role, in Hz.
    true_amplitudes: whether it learned from signals in µV.
    adapts: whether scoring takes some of its statistics from each night.
    licence: the terms of its weights, to be shown to people.
    own_loss: whether it was trained on a loss that its author compiled it with.
    learned_from: the `identity` of each recording that has shaped it.
    other: whatever else its file holds.
    """

    format_version: int | None = None
    name: str | None = None
    recipe: str | None = None
    seed: int | None = None
    training: dict[str, Any] | None = None
    simulated: bool | None = None
    labels: dict[str, str] | None = None
    rates: dict[str, float] | None = None
    true_amplitudes: bool | None = None
    adapts: bool | None = None
    licence: str | None = None
    own_loss: bool | None = None
    learned_from: list[str] | None = None
    other: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, stored: Mapping[str, Any]) -> "About":
        known = {key: value for key, value in stored.items() if key in _FIELDS}
        for name in ("training", "labels", "rates", "learned_from"):
            if not isinstance(
                known.get(name), (list if name == "learned_from" else Mapping) | None
            ):
                raise ValueError(f"its {name} are damaged")
        return cls(**known, other={key: v for key, v in stored.items() if key not in known})

    def stored(self) -> dict[str, Any]:
        """The values that are set, which is the form that a file has."""
        return {key: v for key in _FIELDS if (v := getattr(self, key)) is not None} | self.other

    @property
    def first_name(self) -> str:
        """The name that it had before any fine-tuning."""
        return str(self.name).removesuffix(FINE_TUNED)


_FIELDS = tuple(entry.name for entry in fields(About) if entry.name != "other")
