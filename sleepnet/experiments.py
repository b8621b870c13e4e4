"""In a clone, this leads to `experiments/` at its top. A wheel carries that folder in its place."""

from pathlib import Path

__path__ = [str(Path(__file__).parents[1] / "experiments")]
