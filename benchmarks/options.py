"""The options of every benchmark that trains on a cohort and writes results."""

import argparse
from pathlib import Path


def cohort_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("cohort", type=Path)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("results"))
    return parser
