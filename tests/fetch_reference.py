"""Fetch the public files that the tests compare with, through the product's own downloads.

`make reference-data` runs this. The files keep their own licences, and are never committed.
"""

import os
import shutil
import sys

from sleepnet.authors import files as authors_files
from sleepnet.datasets import cassettes, telemetry, ucddb
from sleepnet.datasets.named import named
from sleepnet.datasets.physionet import SUMS
from sleepnet.errors import SleepnetError
from sleepnet.pretrained.catalogue import DEFAULT, PRETRAINED
from sleepnet.stages import ROLES
from tests.reference import FETCHED


def sleep_edf():
    named("sleep-edf").labels(None, "in-bed")
    project = cassettes.PROJECT
    project.source().fetch([SUMS], project.downloads / SUMS, None)
    files = [project.downloads / SUMS, *project.downloads.glob("*Hypnogram.edf")]
    return {f"sleep-edf/{path.name}": path for path in files}


def authors_outputs():
    """All of Sleep-EDF's, the banks, and the first fold on MASS of all but SeqSleepNet."""
    files = [
        authors_files.output_file(system, fold)
        for system in authors_files.stored_systems()
        for fold in (range(1, 21) if system.dataset == "sleep-edf" else [1])
        if not system.length
    ]
    files += [
        authors_files.bank_file(dataset, role, fold)
        for dataset, release in authors_files.RELEASES.items()
        for role in ROLES[: release.channels]
        for fold in range(1, 21)
    ]
    authors_files.fetch(files)
    return {f"authors-outputs/{file.repository}/{file.name}": file.path for file in files}


def weights():
    files = [path for name in PRETRAINED.keys() - {DEFAULT} for path in PRETRAINED[name].fetch()]
    return {f"authors-checkpoints/{path.parent.name}/{path.name}": path for path in files} | {
        f"robustsleepnet/{path.parent.name}/{path.name}": path
        for path in PRETRAINED[DEFAULT].fetch()
    }


def ucddb_stages():
    folder = ucddb.PROJECT.download(lambda name: name.endswith("_stage.txt"))
    return {f"ucddb/stages/{path.name}": path for path in folder.glob("*_stage.txt")}


def cohort():
    named(telemetry.NAME).load(None, None)
    folder = FETCHED / "cache" / "downloads" / telemetry.NAME
    return {f"{telemetry.NAME}/{path.name}": path for path in folder.glob("nights/ST*")} | {
        f"{telemetry.NAME}/source/{path.name}": path for path in folder.glob("ST7131*")
    }


def main():
    os.environ["SLEEPNET_CACHE"], failures = str(FETCHED / "cache"), 0
    for part in (sleep_edf, authors_outputs, weights, ucddb_stages, cohort):
        try:
            files = part()
        except SleepnetError as error:
            print(f"error: {error}", file=sys.stderr)
            failures += 1
            continue
        for name, path in files.items():
            (FETCHED / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, FETCHED / name)
        print(f"{part.__name__.replace('_', ' ')}: {len(files)} files in {FETCHED}")
    return 2 if failures else 0


if __name__ == "__main__":
    raise SystemExit(main())
