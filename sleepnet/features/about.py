"""What a model says about itself, beyond its network."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from sleepnet.datasets.dataset import DatasetNight
from sleepnet.files import fingerprint

FINE_TUNED = ", fine-tuned"  # ends the name of a model that started from another

UNKNOWN = "unknown"  # among the subjects of a model that began in a file without any


def subject_hash(name: str) -> str:
    return fingerprint(["subject", name.casefold()])


@dataclass(eq=False)
class About:
    """Attributes:
    recipe, seed, training: the recipe's name, and from `build_model` its seed and settings.
    simulated: whether it learned from simulated nights.
    labels: the derivation that it prefers for each role.
    rates: the lowest rate at which it has seen each role, in Hz. `top_rates` has the highest.
    fewest_epochs: those of the shortest night that it learned from.
    true_amplitudes: whether it learned from signals in µV.
    adapts: whether scoring takes some of its statistics from each night.
    licence: the terms of its weights, to be shown to people.
    own_loss: whether it was trained on a loss that its author compiled it with.
    learned_from: the `identity` of each recording that has shaped it.
    subjects: a hash of each of their subjects' names.
    published_parts: the names of the pretrained models whose layers it has.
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
    top_rates: dict[str, float] | None = None
    fewest_epochs: int | None = None
    true_amplitudes: bool | None = None
    adapts: bool | None = None
    licence: str | None = None
    own_loss: bool | None = None
    learned_from: list[str] | None = None
    subjects: list[str] | None = None
    published_parts: list[str] | None = None
    other: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, stored: Mapping[str, Any]) -> "About":
        known = {key: value for key, value in stored.items() if key in _FIELDS}
        kinds: dict[str, type] = dict.fromkeys(
            ("training", "labels", "rates", "top_rates"), Mapping
        )
        for name, kind in (
            kinds | dict.fromkeys(("learned_from", "subjects", "published_parts"), list)
        ).items():
            if not isinstance(known.get(name), kind | None):
                raise ValueError(f"its {name} are damaged")
        return cls(**known, other={key: v for key, v in stored.items() if key not in known})

    def stored(self) -> dict[str, Any]:
        """The values that are set, which is the form that a file has."""
        return {key: v for key in _FIELDS if (v := getattr(self, key)) is not None} | self.other

    def note(self, nights: Iterable[str], subjects: Iterable[str]) -> None:
        """Add to the hashes of what has shaped it."""
        before = [UNKNOWN] if self.learned_from and self.subjects is None else self.subjects
        self.subjects = sorted({*(before or ()), *subjects})
        self.learned_from = sorted(filter(None, {*(self.learned_from or ()), *nights}))

    def inherit(self, parts: Iterable["About"]) -> None:
        """Of the trained models whose layers it has."""
        for part in parts:
            is_published = part.licence and not part.learned_from
            self.note(part.learned_from or (), part.subjects or ([] if is_published else [UNKNOWN]))
            self.licence = self.licence or part.licence
            self.published_parts = (
                sorted(
                    {
                        *(self.published_parts or ()),
                        *(part.published_parts or ()),
                        *([part.first_name] if part.licence else []),
                    }
                )
                or None
            )

    def note_nights(self, nights: Sequence[DatasetNight]) -> None:
        self.note(
            [each for own in nights for each in own.identities],
            [subject_hash(own.person) for own in nights],
        )

    @property
    def first_name(self) -> str:
        """The name that it had before any fine-tuning."""
        return str(self.name).removesuffix(FINE_TUNED)


_FIELDS = tuple(entry.name for entry in fields(About) if entry.name != "other")
