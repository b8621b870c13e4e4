"""The small tables of facts that ship beside the dataset modules."""

import csv
from functools import cache
from pathlib import Path


@cache
def read_facts(name: str) -> list[dict[str, str]]:
    with Path(__file__).with_name(name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
