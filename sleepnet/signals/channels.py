"""Choose the EEG, the EOG and the chin EMG among a file's channels."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

from sleepnet.errors import AdvisedError, Remark, SleepnetError, log
from sleepnet.signals import electrodes
from sleepnet.signals.edf_header import Channel
from sleepnet.signals.electrodes import (
    EYES,
    MASTOIDS,
    PREFERRED,
    lead_first,
    reference,
    region,
    sites,
    words,
)
from sleepnet.signals.recording import Recording
from sleepnet.stages import ROLES, lead_of, role_of

MIN_RATE = 16  # below this a channel is an envelope or a trend, not a waveform
MOST_LEADS = 20  # for each role, which bounds the memory that a dense montage takes
_DEAD_SHARE = 0.5  # of the night

_OTHER_SIDE = {"e1": "m2", "e2": "m1", "chin1": "chin2", "fpz": "cz", "pz": "oz"} | {
    name: "m2" if int(name[-1]) % 2 else "m1" for name in PREFERRED if name[-1].isdigit()
}
_CHIN = re.compile(r"chin|ment(al|on)|subm|kinn")
_NOX_CHIN = ("1-f", "2-f", "1-2")
_NO_BRAIN = re.compile(
    r"snor|therm|press|chest|thor|abd|flow|resp|nasal|spare|pleth|puls|s[ap]o2|co2|pos|imu|mic"
)
_NEVER = re.compile(
    r"(?<![a-z])(imp|leg|arm|tib|jambe|bein|qual|[lr]at(?![a-z])|[lr]leg|plm|ecg|ekg|masset|fds|off)"
)


Requested = Mapping[str, Sequence[str]]  # the labels that a user has named for each role


class MissingChannelError(AdvisedError):
    """The file has no channel for a role."""


class TooSlowError(MissingChannelError):
    """It has one, which is sampled too slowly."""


class DeadChannelError(MissingChannelError):
    """It has some, but none with a signal."""


@dataclass(frozen=True)
class Derivation:
    """A channel as stored, or the difference of two."""

    plus: Channel
    minus: Channel | None = None

    @property
    def label(self) -> str:
        return f"{self.plus.label}-{self.minus.label}" if self.minus else self.plus.label

    @property
    def positions(self) -> str:
        return "-".join(f"#{lead.index + 1}" for lead in self.leads)

    @property
    def leads(self) -> tuple[Channel, ...]:
        return (self.plus, self.minus) if self.minus else (self.plus,)

    @property
    def is_reversed(self) -> bool:
        """Whether it is stored with its reference first, and so upside down."""
        return not self.minus and lead_first(self.sites) != self.sites

    @property
    def sites(self) -> tuple[str, ...]:
        """The reference that two leads share cancels in their difference."""
        if self.minus:
            return sites(self.plus.label)[:1] + sites(self.minus.label)[:1]
        return sites(self.plus.label)


def _rank(derivation: Derivation, role: str) -> tuple[int, ...] | None:
    """Lower is better; None if the derivation cannot play the role."""
    label, own = derivation.plus.label.casefold(), lead_first(derivation.sites)
    named, (first, second, *_) = words(label), (*own, "", "")
    if _NEVER.search(" ".join(named)):
        return None
    # An eye or a chin lead that is stored against the scalp has only the amplifier's reference.
    is_lead = not second or (role != "eeg" and region(second) is not None)
    form = 1 if derivation.minus else 2 if is_lead else 0  # stored, computed, one lead
    form += own != derivation.sites
    is_chin = bool(_CHIN.search(label)) and first not in EYES and region(first) is None
    if role == "eeg" and not {"eog", "emg"}.intersection(named) and not is_chin:
        if (area := region(first)) is not None:
            order = PREFERRED.index(first) if first in PREFERRED else len(PREFERRED)
            return (region(second) is not None, area, second not in MASTOIDS, is_lead, order, form)
        if (
            "eeg" in named
            and first not in (*MASTOIDS, *EYES, "heog")
            and not _NO_BRAIN.search(label)
        ):
            return (True, electrodes.UNNAMED, len(own))
    if role == "eog" and not is_chin:
        if first in EYES:
            return (1, form, first == "e2")
        if "eog" in named:
            return (0 if first in ("horizontal", "h") else 2, len(own))
        if first == "heog":
            return (0, 1)
    if role == "emg":
        if is_chin or (_CHIN.search(label) and "emg" in named and first not in EYES):
            return (0, form)
        if label in _NOX_CHIN:
            return (2, _NOX_CHIN.index(label))
        # `EMG L` or `EMG right` is a limb; a bare or numbered EMG is the chin by custom.
        if "emg" in named and all(re.fullmatch(r"\d|emg\d", site) for site in own):
            return (1, len(own))
    return None


def _differences(channels: Sequence[Channel], pair: Sequence[str]) -> Iterator[Derivation]:
    """Every way to compute the pair from two leads that share a rate and a reference."""
    plus, minus = ([c for c in channels if sites(c.label)[:1] == (site,)] for site in pair)
    for first in plus:
        for second in minus:
            if (
                first is not second
                and first.rate == second.rate
                and sites(first.label)[1:] == sites(second.label)[1:]
                and reference(first.label) == reference(second.label)
                and not _NEVER.search(" ".join(words(first.label) + words(second.label)))
            ):
                yield Derivation(first, second)


def _labelled(channels: Sequence[Channel], text: str) -> list[Channel]:
    """By a position such as #3, or by the label, in any case."""
    text = text.strip()
    if re.fullmatch(r"#\d{1,4}", text):
        return [channel for channel in channels if channel.index + 1 == int(text[1:])]
    exact = [channel for channel in channels if channel.label == text]
    return exact or [c for c in channels if c.label.casefold() == text.casefold()]


def _spelled_otherwise(channels: Sequence[Channel], name: str) -> list[Channel]:
    """The channels with the same electrodes, and with the common reference if `name` has one."""
    own, common = sites(name), reference(name)
    return [c for c in channels if own and sites(c.label) == own and common <= reference(c.label)]


def _named(channels: Sequence[Channel], name: str) -> list[Derivation]:
    """The stored channels that `name` means, or else the differences that give it."""
    if stored := _labelled(channels, name):
        return [Derivation(channel) for channel in stored]
    name = re.sub("[−–—]", "-", name)
    halves = [(name[: dash.start()], name[dash.end() :]) for dash in re.finditer("-", name)]
    # In F4-EOG the second half names no electrode, and F4 alone must not pass for the whole.
    is_whole = not halves or bool(sites(halves[-1][1]) or reference(halves[-1][1]))
    if is_whole and (stored := _spelled_otherwise(channels, name)):
        return [Derivation(channel) for channel in stored]

    def subtracted(find: Callable[[str], list[Channel]]) -> list[Derivation]:
        return [
            Derivation(plus, minus)
            for first, second in halves
            for plus in find(first)
            for minus in find(second)
            if plus.rate == minus.rate and plus is not minus
        ]

    return (
        subtracted(lambda half: _labelled(channels, half))
        or (list(_differences(channels, sites(name))) if is_whole and len(sites(name)) == 2 else [])
        or subtracted(lambda half: _labelled(channels, half) or _spelled_otherwise(channels, half))
    )


def _ranked(
    channels: Sequence[Channel], usable: Sequence[Channel], role: str, preferred: str | None
) -> list[Derivation]:
    """Every derivation that can play the role, the best first."""
    meant = electrodes.meanings([channel.label for channel in channels])
    stored = {channel.index: channel for channel in usable if not channel.is_bad}
    meant = _with_types(channels, meant, role)
    plain = [
        replace(c, label=m) for c, m in zip(channels, meant, strict=True) if m and c.index in stored
    ]
    candidates = [Derivation(channel) for channel in plain]
    for pair in _OTHER_SIDE.items():
        candidates += _differences(plain, pair)
    ranked = [(rank, d) for d in candidates if (rank := _rank(d, role)) is not None]
    own = [d for d in _named(plain, preferred) if _rank(d, role)] if preferred else []
    own += [
        d
        for _, d in ranked
        if preferred and lead_first(d.sites) == lead_first(sites(preferred)) != d.sites
    ]
    best = own + [d for _, d in sorted(ranked, key=lambda entry: entry[0])]
    return list(dict.fromkeys(Derivation(*(stored[lead.index] for lead in d.leads)) for d in best))


def _with_types(channels: Sequence[Channel], meant: list[str], role: str) -> list[str]:
    """A BIDS type counts only where no label gives the role. An EMG may well be a leg's."""
    if role == "emg" or not any(channel.kind.endswith(role) for channel in channels):
        return meant
    roles = [
        {other for other in ROLES if label and _rank(Derivation(replace(own, label=label)), other)}
        for own, label in zip(channels, meant, strict=True)
    ]
    if any(role in own for own in roles):
        return meant
    return [
        f"{role} {label}" if label and own.kind.endswith(role) and not others else label
        for own, label, others in zip(channels, meant, roles, strict=True)
    ]


def is_swayed(channels: Sequence[Channel]) -> bool:
    """Whether their statuses or their types change what their labels alone would give."""
    meant = electrodes.meanings([channel.label for channel in channels])
    has_types = any(_with_types(channels, meant, role) != meant for role in ROLES)
    return has_types or any(channel.is_bad for channel in channels)


def labelled_as(channels: Sequence[Channel], role: str) -> list[Channel]:
    return [own.plus for own in _ranked(channels, _usable(channels), role, None)]


def _usable(channels: Sequence[Channel]) -> list[Channel]:
    return [c for c in channels if c.rate >= MIN_RATE and "ohm" not in c.unit.casefold()]


def choose(
    channels: Sequence[Channel],
    role: str,
    source: object,
    *,
    requested: str | None = None,
    preferred: str | None = None,
    flat_share: Callable[[Channel], float] = lambda channel: 0.0,
    taken: Collection[Derivation] = (),
) -> Derivation:
    """The derivation for a role: the `requested` one, else a model's `preferred`, else the best.

    `source` names the file in errors. `flat_share` tells how much of a channel is dead.
    The `taken` derivations have another role already.
    """
    listing = (
        ", ".join(f"{c.label!r}{' (marked bad)' if c.is_bad else ''}" for c in channels) or "none"
    )
    advice = f"Choose one with --{role} LABEL. The file's channels: {listing}."
    usable = _usable(channels)
    found = _named(usable, requested) if requested else _ranked(channels, usable, role, preferred)
    found = [own for own in found if requested or own not in taken]
    if requested and not found:
        both = ", and no two of one rate that give that difference" if "-" in requested else ""
        raise SleepnetError(
            f"{source}: no channel {requested!r} of at least {MIN_RATE} Hz{both}. {advice}"
        )
    if not found:
        for slow in (own.plus for own in _ranked(channels, channels, role, None)[:1]):
            if slow.rate < MIN_RATE:
                raise TooSlowError(
                    f"{source}: its {role.upper()} {slow.label!r} is sampled at "
                    f"{float(slow.rate):g} Hz, which is too slow: under {MIN_RATE} Hz a channel is "
                    "not used.",
                    "Export it at its full rate.",
                )
        raise MissingChannelError(f"{source}: no channel looks like {role.upper()}.", advice)
    # A reference lead may well be flat. A lead that the user names need only show some life.
    alive = (d for d in found if flat_share(d.plus) < (1.0 if requested else _DEAD_SHARE))
    if (best := next(alive, None)) is None:
        if requested:
            raise AdvisedError(dead_lead(source, found[0], None, role, "all"), advice)
        raise DeadChannelError(dead_lead(source, found[0], None, role), advice)
    if best is not found[0] and best.label != found[0].label:
        log.warning(dead_lead(source, found[0], best, role))
    twins = (
        found if requested else [d for d in found if (d.label, d.minus) == (best.label, best.minus)]
    )
    if len(twins) > 1:
        numbers = " or ".join(f"--{role} '{d.positions}'" for d in twins)
        raise SleepnetError(
            f"{source}: {best.label!r} occurs more than once. Choose by position ({numbers}) "
            f"or give another label. The file's channels: {listing}."
        )
    return best


def dead_lead(
    source: object, dead: Derivation, instead: Derivation | None, role: str, extent: str = "most"
) -> str:
    cause = f"{source}: channel {dead.label!r} is flat for {extent} of the recording"
    if instead:
        return f"{cause}, so {instead.label!r} is used instead."
    return f"{cause}, and no other {role.upper()} takes its place."


def choose_every(
    recording: Recording,
    role: str,
    requested: Sequence[str] = (),
    taken: Collection[Derivation] = (),
) -> tuple[list[Derivation], list[Derivation]]:
    """The `requested` derivations, or else each live one that adds a new lead, best first.

    Beside them come those that would have added one, were they not dead.
    """
    channels, flat_share = recording.channels, recording.flat_share
    if requested:
        named = partial(choose, channels, role, recording.source, flat_share=flat_share)
        return list(dict.fromkeys(named(requested=label) for label in requested)), []
    dead: list[Derivation] = []
    chosen: list[Derivation] = []
    for new in _ranked(channels, _usable(channels), role, None):
        is_bare = len(new.sites) == 1  # such as C4 beside C4-M1
        repeats = any(
            new.plus in old.leads
            or (len(new.sites) > 1 and set(new.sites) == set(old.sites))
            or (is_bare and len(old.sites) > 1 and new.sites[0] in old.sites)
            for old in chosen
        )
        if not repeats and new not in taken and len(chosen) < MOST_LEADS:
            (chosen if flat_share(new.plus) < _DEAD_SHARE else dead).append(new)
    return chosen, list({derivation.plus: derivation for derivation in dead[::-1]}.values())[::-1]


def choose_all(
    recording: Recording,
    roles: Sequence[str],
    requested: Requested,
    preferred: Mapping[str, str] | None = None,
) -> tuple[dict[str, Derivation], dict[str, MissingChannelError]]:
    """The first derivation for each role that has one, and the error for each other.

    A role may name its lead, as in eeg:Pz-Oz, and then the file must have that.
    """
    found, missing, requested = {}, {}, with_named_leads(requested, roles)
    warn_of_bad_leads(recording, list(map(role_of, roles)), requested)
    for channel in roles:
        role = role_of(channel)
        place = [own for own in roles if role_of(own) == role].index(channel)
        try:
            found[channel] = choose(
                recording.channels,
                role,
                recording.source,
                requested=next(iter(requested.get(role, ())[place:]), None),
                preferred=(preferred or {}).get(role),
                flat_share=recording.flat_share,
                taken=named_otherwise(recording.channels, role, requested),
            )
        except MissingChannelError as error:
            missing[channel] = error
            if isinstance(error, DeadChannelError) and role != "eeg":  # it may be left out
                log.warning(error.cause)
    for first, second in combinations(found, 2):
        if role_of(first) == role_of(second) and found[first] == found[second]:
            raise SleepnetError(
                f"{recording.source}: {first} and {second} are both {found[first].label!r}. Name "
                "two different leads."
            )
    return found, missing


def with_named_leads(requested: Requested, channels: Sequence[str]) -> Requested:
    """The labels that a user gives for a role stand in, one for one, for its named leads."""
    labels = dict(requested)
    for role in ROLES:
        if named := tuple(lead_of(own) for own in channels if own.startswith(f"{role}:")):
            if len(given := labels.get(role) or named) != len(named):
                raise SleepnetError(
                    f"--{role} names {' and '.join(map(repr, given))}, and the model reads "
                    f"{' and '.join(named)}. Give --{role} once for each, in that order."
                )
            labels[role] = given
    return labels


def named_otherwise(
    channels: Sequence[Channel], role: str, requested: Requested
) -> list[Derivation]:
    """What the user has named for another role."""
    labels = (label for other, own in requested.items() if other != role for label in own)
    return [found for label in labels for found in _named(_usable(channels), label)]


def warn_of_bad_leads(recording: Recording, roles: Sequence[str], requested: Requested) -> None:
    for channel in recording.channels:
        if channel.is_bad and any(
            _rank(Derivation(channel), r) for r in roles if not requested.get(r)
        ):
            text = f"{recording.source}: channel {channel.label!r} is marked bad, and is left out."
            log.warning(Remark(text))


def require_one_each(requested: Requested, roles: Sequence[str], reader: str) -> None:
    for role in roles:
        if len(labels := list(dict.fromkeys(requested.get(role, ())))) > 1:
            raise SleepnetError(
                f"--{role} names {' and '.join(map(repr, labels))}, and {reader} reads one "
                f"{role.upper()}. Give one of them, or score with the default model, which reads "
                "all."
            )
