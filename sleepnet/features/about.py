"""What a model says about itself, beyond its network."""

from collections.abc import Iterator, Mapping, MutableMapping
from dataclasses import dataclass, field, fields
from typing import Any

FINE_TUNED = ", fine-tuned"  # ends the name of a model that started from another


@dataclass(eq=False)
class About(MutableMapping[str, Any]):
    """It is also a mapping of the values that are set, which is the form that a file stores.

    Attributes:
        recipe, seed, training: the recipe's name, and from `build_model` its seed and settings.
        simulated: whether it learned from simulated nights.
        labels: the derivation that it prefers for each role.
        rates: the lowest rate at which it has seen each role, in Hz.
        true_amplitudes: whether it learned from signals in µV.
        adapts: whether scoring takes some of its statistics from each night.
        licence: the terms of its weights, to be shown to people.
        own_loss: whether it was trained on a loss that its author compiled it with.
        learned_from: the `identity` of each recording that has shaped it.
        other: whatever else a user, or a later release, has stored.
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
        about = cls()
        about.update(stored)
        for name in ("training", "labels", "rates"):
            if not isinstance(about.get(name, {}), Mapping):
                raise ValueError(f"its {name} are damaged")
        if not isinstance(about.get("learned_from", []), list):
            raise ValueError("its list of nights is damaged")
        return about

    @property
    def first_name(self) -> str:
        """The name that it had before any fine-tuning."""
        return str(self.name).removesuffix(FINE_TUNED)

    def __getitem__(self, key: str) -> Any:
        if key in _FIELDS and getattr(self, key) is not None:
            return getattr(self, key)
        return self.other[key]

    def __setitem__(self, key: str, value: Any) -> None:
        (vars(self) if key in _FIELDS else self.other)[key] = value

    def __delitem__(self, key: str) -> None:
        if key in _FIELDS:
            self[key] = None
        else:
            del self.other[key]

    def __iter__(self) -> Iterator[str]:
        return iter([*(key for key in _FIELDS if getattr(self, key) is not None), *self.other])

    def __len__(self) -> int:
        return sum(1 for _ in self)


_FIELDS = tuple(entry.name for entry in fields(About) if entry.name != "other")
