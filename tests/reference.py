"""Where the tests find real recordings and the authors' files, and what they do without them."""

import os
from fnmatch import fnmatch
from pathlib import Path

import pytest

from sleepnet.recipes.catalogue import MODELS

ROOT = Path(__file__).resolve().parents[1]
OWN = ROOT / "tests" / "data"  # made up by us, and so in every clone
FETCHED = ROOT / "reference-data"
# The maintainers' folder also has files that cannot be downloaded or passed on.
WHOLE = ROOT.parent / "shared" / "data"
PUBLIC = (
    "sleep-edf/*Hypnogram.edf",
    "sleep-edf/SHA256SUMS.txt",
    "sleep-edf",
    "authors-outputs/*SleepNet*",
    "authors-checkpoints/?chan_*",
    "robustsleepnet",
    "telemetry-20hz*",
    "ucddb/stages*",
)
TO_FETCH = "needs public reference data, which `make reference-data` fetches"
NOT_PUBLIC = "needs reference files that only the maintainers have; docs/fidelity.md lists them"


class Reference:
    """`reference / "a/b"` is a path. A test that asks for an absent one is skipped."""

    def __init__(self):
        self.root = WHOLE if WHOLE.is_dir() else FETCHED

    def __truediv__(self, name):
        return self.root / name if (self.root / name).exists() else self._absent(name)

    def glob(self, pattern):
        return sorted(self.root.glob(pattern)) or self._absent(pattern)

    def _absent(self, name):
        if os.environ.get("CI"):
            pytest.fail(f"{self.root / name} is absent")
        pytest.skip(TO_FETCH if any(fnmatch(name, public) for public in PUBLIC) else NOT_PUBLIC)


# A network that someone adds needs no measurement and no line in the manual to pass the tests.
_MANUAL = (Path(__file__).parents[1] / "docs" / "training.md").read_text(encoding="utf-8")
OUR_MODELS = [model for model in MODELS if f"`{model}`" in _MANUAL]
