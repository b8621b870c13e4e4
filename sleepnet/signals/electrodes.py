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
_CHIN_SIDES = {"l": 1, "left": 1, "r": 2, "right": 2, "c": 3, "z": 3}
_CENTRE, _SUBMENTAL = re.compile(r"\bemg ?[cz]\b"), re.compile(r"emgsm ?\d?")
_KNOWN = re.compile(r"[me][12]$|chin|subm|ment|kinn|heog|centr|front|occ|pariet")
_NO_LEAD = re.compile(r"(?i)eog|emg|imp|qual|off")
_SPARE = {"t1", "t2"}  # inputs that are seldom on the scalp
# The highest number of an electrode under each letter. "" is for EEG 1, EEG 2 and so on.
_HIGHEST = dict.fromkeys("abdghim", 2) | {"c": 6, "e": 4, "f": 10, "o": 2, "p": 10, "t": 10, "": 16}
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
    chin: dict[str, str] = {}
    if any(_LIMB.search(text) or _CENTRE.search(text) for text in own):  # so these are no legs
        chin = {f"emg{side}": f"Chin{number}" for side, number in _CHIN_SIDES.items()}
    known |= chin
    if {"emg1", "emg2"} <= set(own) and any(sites(label) in (("m1",), ("m2",)) for label in labels):
        known |= {"emg1": "Chin1", "emg2": "Chin2"}  # every lead has the one common reference
    banks, meant = _numbered_banks(labels), []
    for label, text in zip(labels, own, strict=True):
        found, plain = _sensor(label), known.get(text, label)
        if (
            (pair := text.replace("emg ", "emg").split())
            and len(pair) == 2
            and set(pair) <= set(chin)
        ):
            plain = "-".join(chin[word] for word in pair)
        if _SUBMENTAL.fullmatch(text):
            plain = "Chin"
        elif set(sites(label)) & set(MASTOIDS):  # there, these two inputs serve the eyes
            plain = re.sub(r"(?i)pg([12])", r"E\1", plain)
        meant.append("" if found and found[0] in banks else plain)
    others = [label for label in meant if not (sites(label) and set(sites(label)) <= _SPARE)]
    if not any(map(names_scalp, others)):
        return meant
    return [label if label in others and not is_only_called_eeg(label) else "" for label in meant]


def lead_first(own: tuple[str, ...]) -> tuple[str, ...]:
    """Some exports name the reference first, as in M1-C4."""
    is_reversed = (
        len(own) == 2 and own[0] in MASTOIDS and (own[1] in EYES or region(own[1]) is not None)
    )
    return own[::-1] if is_reversed else own


def names_scalp(label: str) -> bool:
    own = lead_first(sites(label))
    return bool(own) and region(own[0]) is not None and not _NO_LEAD.search(label)


def is_only_called_eeg(label: str) -> bool:
    """It has that word, and nothing else that gives it a role or that a lead could be made from."""
    own = sites(label)
    is_known = any(region(site) is not None or _KNOWN.match(site) for site in own)
    return "eeg" in words(label) and not is_known and not {"eog", "emg"} & set(words(label))


def _sensor(label: str) -> tuple[str, int] | None:
    named = [word for word in words(label) if word not in ("eeg", *_COMMON_REFERENCES)]
    found = re.fullmatch(r"([a-z]?)(\d{1,3})", named[0]) if len(named) == 1 else None
    return (found[1], int(found[2])) if found and found[1] in _HIGHEST else None


def _numbered_banks(labels: Sequence[str]) -> set[str]:
    """The letters under which a net, such as EGI's or BioSemi's, merely numbers its sensors."""
    numbers = defaultdict(set)
    for letter, number in filter(None, map(_sensor, labels)):
        numbers[letter].add(number)
    numbers["o"] -= {9, 10}  # which are sites, though O3 to O8 are none
    banks = {k for k, own in numbers.items() if len(own) > 2 and max(own) > _HIGHEST[k]}
    # Beside two banks, a letter that counts just as they do is a third.
    return banks | {k for k in numbers if sum(numbers[k] == numbers[own] for own in banks) > 1}
