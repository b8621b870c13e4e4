"""Physical units of a signal."""

import re

from sleepnet.errors import SleepnetError

_MICROVOLTS = {"": 1e6, "m": 1e3, "milli": 1e3, "u": 1.0, "μ": 1.0, "micro": 1.0, "n": 1e-3}

# The typical epoch of scalp EEG or EOG has a deviation in this range, in µV, with room to spare.
PLAUSIBLE_MICROVOLTS = (0.8, 800.0)


def microvolts_per_unit(unit: str) -> float | None:
    """None for a unit that is blank or no voltage."""
    found = re.fullmatch(r"(\w*?)v(?:olts?)?", unit.casefold().replace("â", "").replace(" ", ""))
    return _MICROVOLTS.get(found[1]) if found else None


def parse_unit_option(text: str) -> float:
    """Microvolts in one unit of the file, from `mV` or `125uV`."""
    found = re.fullmatch(r"(\d*\.?\d+)?\s*(\D+)", str(text).strip())
    scale = microvolts_per_unit(found[2]) if found else None
    if not found or scale is None or float(found[1] or 1) == 0:
        raise SleepnetError(f"--unit {text!r}: give uV, mV, V, or a size such as 125uV.")
    return float(found[1] or 1) * scale
