"""What a channel's label says about its electrodes, alone and within its file's montage."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

# In order of preference within each region. Other 10-10 sites follow those that are listed.
PREFERRED = ["c4", "c3", "cz", "f4", "f3", "fz", "fpz", "fp2", "fp1", "f8", "f7"]
PREFERRED += ["pz", "p4", "p3", "o2", "o1", "oz", "t4", "t3", "t8", "t7", "t6", "t5"]
CENTRAL, FRONTAL, UNNAMED, POSTERIOR = range(4)
MASTOIDS, EYES = ("m1", "m2"), ("e1", "e2")

_SCALP = re.compile(r"(fp|af|fc|ft|f|cp|c|tp|t|po|p|o|i)(z|[1-9]|10)")
_REGIONS = dict.fromkeys(("c", "fc", "cp"), CENTRAL) | dict.fromkeys(
    ("f", "af", "fp", "ft"), FRONTAL
)
_ALIASES = {"a1": "m1", "a2": "m2", "loc": "e1", "roc": "e2", "leog": "e1", "reog": "e2"}
_SIDES = dict.fromkeys(("l", "left", "g", "1"), "1") | dict.fromkeys(("r", "right", "d", "2"), "2")
_COMMON_REFERENCES = {"ref", "ler", "cle", "le", "avg", "av", "car"}
_PREFIX = re.compile(r"^(psg|pol)(?![a-z])[\s_:.-]*")
_SITE = "|".join(sorted({*PREFERRED, *_ALIASES, *EYES, *MASTOIDS}, key=len, reverse=True))
_RUN_TOGETHER = re.compile(rf"({_SITE})({_SITE})")
_SIDED = r"(?:^|(?<=[\s_]))(l|r|left|right)[\s_./-]?{0}\b|\b{0}[\s_./(-]*(l|r|left|right|\d)\b\)?"
_LIMB = re.compile(r"(?<![a-z])(leg|tib|jambe|bein|[lr]at(?![a-z])|[lr]leg|plm)")
_ISRUC = {*(f"x{number}" for number in range(1, 9)), "dc3", "dc8"}
_MESA = {"eeg1": "Fz-Cz", "eeg2": "Cz-Oz", "eeg3": "C4-M1"}


def words(label: str) -> list[str]:
    text = _PREFIX.sub("", label.casefold().strip().replace("_", " "))
    text = re.sub(_SIDED.format("chin"), lambda found: f"chin{_side(found)}", text)
    text = re.sub(
        _SIDED.format("(?:eye|eog)").replace("|\\d", ""), lambda found: f"eog e{_side(found)}", text
    )
    text = re.sub(r"^(eeg|eog|emg)", r"\1 ", text)
    parts = re.findall(r"[^\W_]+", text)
    pairs = [_RUN_TOGETHER.fullmatch(part) for part in parts]
    split = [pair.groups() if pair else [part] for part, pair in zip(parts, pairs, strict=True)]
    return [word for group in split for word in group]


def _side(found: re.Match[str]) -> str:
    side = found[1] or found[2]
    return _SIDES.get(side, side)


@lru_cache(maxsize=4096)
def sites(label: str) -> tuple[str, ...]:
    """The electrodes that a label names: `EEG C4:A1` gives (c4, m1), `EOG(L)` gives (e1,)."""
    own = words(label)
    aliases = _ALIASES | (
        {word: f"e{side}" for word, side in _SIDES.items()} if "eog" in own else {}
    )
    dropped = {"eeg", "eog", "emg", "horiz", *_COMMON_REFERENCES}
    return tuple(aliases.get(word, word) for word in own if word not in dropped)


def reference(label: str) -> set[str]:
    return _COMMON_REFERENCES.intersection(words(label))


def region(site: str) -> int | None:
    """None for a site that is not on the scalp."""
    found = _SCALP.fullmatch(site)
    return _REGIONS.get(found[1], POSTERIOR) if found else None


def meanings(labels: Sequence[str]) -> list[str]:
    """For each label, one that says plainly what it means among the others; "" for nothing."""
    own = [" ".join(words(label)).replace("eeg ", "eeg").replace("emg ", "emg") for label in labels]
    known: dict[str, str] = {}
    if {f"{name} off" for name in _MESA} & set(own) and set(_MESA) <= set(own):
        known |= _MESA
    if set(own) >= _ISRUC:
        known["x1"] = "Chin"
    if any(_LIMB.search(text) for text in own):  # then these two are not the legs
        known |= dict.fromkeys(("emgl", "emgleft"), "Chin1") | dict.fromkeys(
            ("emgr", "emgright"), "Chin2"
        )
    if {"emg1", "emg2"} <= set(own) and any(sites(label) in (("m1",), ("m2",)) for label in labels):
        known |= {"emg1": "Chin1", "emg2": "Chin2"}  # every lead has the one common reference
    banks, meant = _numbered_banks(labels), []
    for label, text in zip(labels, own, strict=True):
        found = _sensor(label)
        meant.append("" if found and found[0] in banks else known.get(text, label))
    return meant


def _sensor(label: str) -> tuple[str, int] | None:
    named = [word for word in words(label) if word not in ("eeg", *_COMMON_REFERENCES)]
    found = re.fullmatch(r"([a-h])(\d{1,3})", named[0]) if len(named) == 1 else None
    return (found[1], int(found[2])) if found else None


def _numbered_banks(labels: Sequence[str]) -> set[str]:
    """The letters under which a net, such as EGI's or BioSemi's, merely numbers its sensors."""
    numbers = defaultdict(set)
    for letter, number in filter(None, map(_sensor, labels)):
        numbers[letter].add(number)
    highest_site = {"c": 6, "f": 10}
    return {k for k, own in numbers.items() if len(own) > 2 and max(own) > highest_site.get(k, 2)}
