"""A lab that keeps a study over time, through the real commands and the default model."""

import shutil
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import pytest

import sleepnet
from sleepnet.inference.scorers import open_scorer
from sleepnet.signals.identity import identity_of_file
from sleepnet.study import batch
from sleepnet.study.record import StudyRecord
from tests.making import slow_noise, write_raw_edf

EPOCHS = 8


class Killed(BaseException):
    pass


class Lab:
    """`worked` lists the nights for which the last command made files."""

    def __init__(self, root):
        self.root, self.study, self.worked = root, root / "study", []
        self.scored, self.final, self.reviews = root / "scored", root / "final", root / "reviews"
        self.reviews.mkdir()

    def add(self, folder, seed, **header):
        header = {"time": f"22.{seed // 60 % 60:02}.{seed % 60:02}".encode()} | header
        channels = [("C4-M1", slow_noise(30 * EPOCHS, seed=seed))]
        return write_raw_edf(self.study / folder / "psg.edf", channels, **header)

    def score(self, nights=None, **options):
        return self._run(sleepnet.score_study, nights, {"out": self.scored} | options)

    def report(self, nights=None, **options):
        options = {"out": self.final, "stages": self.reviews} | options
        return self._run(sleepnet.report_study, nights, options)

    def review(self, recording, file, corrections, saved_at=None, review_id=None):
        """As the page saves it. `corrections` maps an epoch to its stage."""
        own = review_id or f"v2-{identity_of_file(recording).night}"
        rows = [
            [n, 30 * n, corrections.get(n, "W"), "corrected" if n in corrections else "model"]
            for n in range(EPOCHS)
        ]
        table = pd.DataFrame(rows, columns=["epoch", "onset_s", "stage", "review"])
        table = table.assign(model_stage="W", confidence=0.5, review_id=own)
        (table.assign(saved_at=f"t{saved_at}") if saved_at else table).to_csv(file, index=False)
        return file

    def move(self, name):
        self.study = self.study.rename(self.root / name)

    def _run(self, command, nights, options):
        self.worked.clear()
        return command(nights or self.study, jobs=1, **options).set_index("night")


def stages_in(file):
    return pd.read_csv(file).stage.tolist()


def contents(folder):
    """Of each file that is not hidden, and not the summary or the index."""
    files = (own for own in folder.rglob("*.*") if "/." not in own.as_posix())
    return {f.read_bytes() for f in files if "summary" not in f.name and f.name != "index.html"}


def new_lab(root, scorer, monkeypatch):
    lab, real = Lab(root), batch._run

    def watched(folder, job):
        outcome = real(folder, job)
        lab.worked.append(job.name)
        return outcome

    def loaded(model):
        return open_scorer(model) if model else scorer

    loaded.cache_clear = lambda: None
    monkeypatch.setattr(batch, "_run", watched)
    monkeypatch.setattr(batch, "_loaded", loaded)
    return lab


@contextmanager
def killed_after(steps):
    """From that step on nothing reaches the disk, not even from a `finally`."""
    left = [steps]

    def failing(real):
        def step(*arguments, **options):
            left[0] -= 1
            if left[0] < 0:
                raise Killed
            return real(*arguments, **options)

        return step

    with pytest.MonkeyPatch.context() as patch, suppress(Killed):
        changes = [(Path, name) for name in ("rename", "replace", "unlink")]
        for owner, name in [*changes, (shutil, "rmtree"), (StudyRecord, "_append")]:
            patch.setattr(owner, name, failing(getattr(owner, name)))
        yield left
