"""Give each night of a study or a cohort a name of its own, even on a disk that ignores case."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from sleepnet.datasets.night_table import NightFiles
from sleepnet.files import fingerprint

SUMMARY, INDEX = "summary", "index"


def claims_of(name: str) -> set[str]:
    """The stems of the pages that a night of this name may get."""
    return {name.casefold(), f"{name.casefold()}-review"}


def name_nights(nights: Sequence[NightFiles], earlier: Mapping[str, str]) -> dict[str, NightFiles]:
    """`earlier` has the names that some sources got before, which they keep. Nights that would
    share a name all get a longer one, so their order plays no part."""
    options = [[earlier[n.source]] if n.source in earlier else _names(n) for n in nights]
    while True:
        counts = Counter(claim for names in options for claim in claims_of(names[0]))
        shared = [o for o in options if o[1:] and any(counts[c] > 1 for c in claims_of(o[0]))]
        if not shared:
            return {names[0]: night for names, night in zip(options, nights, strict=True)}
        for names in shared:
            del names[0]


def _names(night: NightFiles) -> list[str]:
    """From the shortest to the longest."""
    name, path = night.plain_name, Path(night.source)
    name += "-2" if name.casefold() in (SUMMARY, INDEX) else ""
    above = path.parent.parts[1 : len(path.parent.parts) - len(night.folders)]
    longer = ["_".join([*above[-count:], name]) for count in range(1, min(len(above), 4) + 1)]
    names = [name, *longer, f"{name}_{path.suffix[1:]}", f"{name}_{fingerprint(str(path))[:8]}"]
    return [own.encode(errors="backslashreplace").decode().replace("\\", "%") for own in names]
