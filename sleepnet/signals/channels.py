"""Recognise EEG, EOG and chin EMG among a file's labels, and choose one of each."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from sleepnet.errors import SleepnetError
from sleepnet.signals.edf_header import Channel

MIN_RATE = 16  # below this a channel is an envelope or a trend, not a waveform

# In order of preference: central, frontal, then the rest.
_CENTRAL = ("c4", "c3", "cz")
_FRONTAL = ("f4", "f3", "fz", "fpz", "fp2", "fp1", "f8", "f7")
_POSTERIOR = ("pz", "p4", "p3", "o2", "o1", "oz", "t4", "t3", "t8", "t7", "t6", "t5")
_SCALP = (*_CENTRAL, *_FRONTAL, *_POSTERIOR)
_OTHER_SIDE = {"e1": "m2", "e2": "m1", "chin1": "chin2", "fpz": "cz", "pz": "oz"} | {
    name: "m2" if int(name[-1]) % 2 else "m1" for name in _SCALP if name[-1].isdigit()
}
_ALIASES = {"a1": "m1", "a2": "m2", "loc": "e1", "roc": "e2", "leog": "e1", "reog": "e2"}
_SIDES = {"l": "e1", "left": "e1", "g": "e1", "1": "e1"} | dict.fromkeys(
    ("r", "right", "d", "2"), "e2"
)
_COMMON_REFERENCES = {"ref", "ler", "cle", "le", "avg", "av", "car"}
_CHIN = re.compile(r"chin|ment(al|on)|subm|kinn")
_NOX_CHIN = ("1-f", "2-f", "1-2")
_NEVER = re.compile(
    r"(?<![a-z])(imp|leg|arm|tib|jambe|bein|qual|[lr]at(?![a-z])|[lr]leg|plm|ecg|ekg|masset|fds)"
)
_SITE = "|".join(sorted({*_SCALP, *_ALIASES, "e1", "e2", "m1", "m2"}, key=len, reverse=True))
_RUN_TOGETHER = re.compile(rf"({_SITE})({_SITE})")


@dataclass(frozen=True)
class Derivation:
    """A channel as stored, or the difference of two."""

    plus: Channel
    minus: Channel | None = None

    @property
    def label(self) -> str:
        return f"{self.plus.label}-{self.minus.label}" if self.minus else self.plus.label

    @property
    def leads(self) -> tuple[Channel, ...]:
        return (self.plus, self.minus) if self.minus else (self.plus,)

    @property
    def sites(self) -> tuple[str, ...]:
        return tuple(site for lead in self.leads for site in _sites(lead.label))


def _words(label: str) -> list[str]:
    spaced = re.sub(r"^(eeg|eog|emg)", r"\1 ", label.casefold().strip())
    words = re.findall(r"[^\W_]+", re.sub(r"chin[ _]?(\d)", r"chin\1", spaced))
    pairs = [_RUN_TOGETHER.fullmatch(word) for word in words]
    split = [pair.groups() if pair else [word] for word, pair in zip(words, pairs, strict=True)]
    return [part for parts in split for part in parts]


def _sites(label: str) -> tuple[str, ...]:
    """The electrodes that a label names: `EEG C4:A1` gives (c4, m1), `EOG(L)` gives (e1,)."""
    words = _words(label)
    aliases = _ALIASES | (_SIDES if "eog" in words else {})
    dropped = {"eeg", "eog", "emg", "horiz", *_COMMON_REFERENCES}
    return tuple(aliases.get(word, word) for word in words if word not in dropped)


def _reference(label: str) -> set[str]:
    return _COMMON_REFERENCES.intersection(_words(label))


def _rank(derivation: Derivation, role: str) -> tuple[int, ...] | None:
    """Lower is better; None if the derivation cannot play the role."""
    label, sites = derivation.plus.label.casefold(), derivation.sites
    words, first = _words(label), sites[0] if sites else ""
    if _NEVER.search(" ".join(words)):
        return None
    form = 1 if derivation.minus else 0 if len(sites) > 1 else 2  # stored, computed, one lead
    if role == "eeg" and not {"eog", "emg"}.intersection(words):
        if first in _SCALP:
            region = 0 if first in _CENTRAL else 1 if first in _FRONTAL else 3
            return (region, form == 2, _SCALP.index(first), form)
        if "eeg" in words and first not in ("m1", "m2", "e1", "e2"):
            return (2, len(sites))
    if role == "eog":
        if first in ("e1", "e2"):
            return (1, form, first == "e2")
        if "eog" in words:
            return (0 if first in ("horizontal", "h") else 2, len(sites))
        if first == "heog":
            return (0, 1)
    if role == "emg":
        if _CHIN.search(label):
            return (0, form)
        if label in _NOX_CHIN:
            return (2, _NOX_CHIN.index(label))
        # `EMG L` or `EMG right` is a limb; a bare or numbered EMG is the chin by custom.
        if "emg" in words and all(re.fullmatch(r"\d|emg\d", site) for site in sites):
            return (1, len(sites))
    return None


def _differences(channels: Sequence[Channel], pair: Sequence[str]) -> Iterator[Derivation]:
    """Every way to compute the pair from two leads that share a rate and a reference."""
    plus, minus = ([c for c in channels if _sites(c.label)[:1] == (site,)] for site in pair)
    for first in plus:
        for second in minus:
            if (
                first is not second
                and first.rate == second.rate
                and _sites(first.label)[1:] == _sites(second.label)[1:]
                and _reference(first.label) == _reference(second.label)
                and not _NEVER.search(f"{first.label} {second.label}".casefold())
            ):
                yield Derivation(first, second)


def _named(channels: Sequence[Channel], name: str) -> list[Derivation]:
    """The stored channels that `name` means, or else the differences that give it."""

    def labelled(text: str) -> list[Channel]:
        exact = [c for c in channels if c.label == text.strip()]
        return exact or [c for c in channels if c.label.casefold() == text.strip().casefold()]

    sites = _sites(name)
    stored = labelled(name) or [c for c in channels if sites and _sites(c.label) == sites]
    if stored:
        return [Derivation(channel) for channel in stored]
    spelled_out = [
        Derivation(plus, minus)
        for dash in re.finditer("-", name)
        for plus in labelled(name[: dash.start()])
        for minus in labelled(name[dash.end() :])
        if plus.rate == minus.rate
    ]
    return spelled_out or (list(_differences(channels, sites)) if len(sites) == 2 else [])


def choose(
    channels: Sequence[Channel],
    role: str,
    source: object,
    *,
    requested: str | None = None,
    preferred: str | None = None,
) -> Derivation:
    """The derivation for a role: the `requested` one, else a model's `preferred`, else the best.

    `source` names the file in errors.
    """
    listing = ", ".join(repr(channel.label) for channel in channels) or "none"
    advice = f"Choose one with --{role} LABEL. The file's channels: {listing}."
    usable = [c for c in channels if c.rate >= MIN_RATE and "ohm" not in c.unit.casefold()]
    if requested:
        if re.fullmatch(r"#\d{1,4}", requested):
            found = [Derivation(c) for c in usable if c.index + 1 == int(requested[1:])]
        else:
            found = _named(usable, requested)
        if not found:
            raise SleepnetError(
                f"{source}: no channel {requested!r} of at least {MIN_RATE} Hz. {advice}"
            )
    else:
        candidates = [Derivation(channel) for channel in usable]
        leads = [channel for channel in usable if len(_sites(channel.label)) == 1]
        for pair in _OTHER_SIDE.items():
            candidates += _differences(leads, pair)
        ranked = [(rank, d) for d in candidates if (rank := _rank(d, role)) is not None]
        own = [d for d in _named(usable, preferred) if _rank(d, role)] if preferred else []
        best = [d for _, d in sorted(ranked, key=lambda entry: entry[0])]
        if not own and not best:
            raise MissingChannelError(f"{source}: no channel looks like {role.upper()}. {advice}")
        first = (own or best)[0]
        found = [d for d in own or best if (d.label, d.minus) == (first.label, first.minus)]
    if len(found) > 1:
        numbers = " or ".join(f"--{role} '#{d.plus.index + 1}'" for d in found)
        raise SleepnetError(
            f"{source}: {found[0].label!r} occurs more than once. Choose by position ({numbers}) "
            f"or give another label. The file's channels: {listing}."
        )
    return found[0]


def choose_all(
    channels: Sequence[Channel],
    roles: Sequence[str],
    source: object,
    requested: Mapping[str, str | None],
    preferred: Mapping[str, str] | None = None,
) -> tuple[dict[str, Derivation], dict[str, str]]:
    """The derivations that were found, and a message for each role that the file lacks."""
    found, missing = {}, {}
    for role in roles:
        try:
            found[role] = choose(
                channels,
                role,
                source,
                requested=requested.get(role),
                preferred=(preferred or {}).get(role),
            )
        except MissingChannelError as error:
            missing[role] = str(error)
    return found, missing


class MissingChannelError(SleepnetError):
    """The file has no channel for a role."""
