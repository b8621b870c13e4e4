"""What a reader should know about one network's rows, from `remarks.toml` among the results."""

import tomllib
from pathlib import Path

from sleepnet.errors import SleepnetError
from sleepnet.text import read_text

FILE = "remarks.toml"
Remarks = dict[tuple[str, str, str], str]  # by dataset, recipe and network


def read_remarks(root: Path) -> Remarks:
    path = root / FILE
    if not path.is_file():
        return {}
    try:
        return {
            (dataset, recipe, network): " ".join(text.split())
            for dataset, recipes in tomllib.loads(read_text(path)).items()
            for recipe, networks in recipes.items()
            for network, text in networks.items()
        }
    except (tomllib.TOMLDecodeError, AttributeError) as error:
        cause = f"{error}. " * isinstance(error, tomllib.TOMLDecodeError)
        raise SleepnetError(
            f'{path}: {cause}Write a heading [DATASET.RECIPE], and under it lines NETWORK = "text".'
        ) from error
