"""Any sequence of a lab's ordinary doings leaves a true record.

SLEEPNET_TEST_SECONDS=600 goes on with further seeds for that long.
"""

import os
import shutil
import time
from contextlib import nullcontext, suppress
from itertools import count

import numpy as np
import pandas as pd

from sleepnet import SleepnetError
from sleepnet.signals.identity import identity_of_file
from tests.study.lab import EPOCHS, contents, killed_after, new_lab, stages_in

STEPS = {"add": 3, "rename": 1, "move": 1, "remove": 1, "export": 1, "anonymise": 1, "damage": 1}
STEPS |= {"score": 4, "score_one": 2, "review": 3, "report": 4}


class Days:
    def __init__(self, lab, rng):
        self.lab, self.rng, self.numbers = lab, rng, count(1)
        self.final = lab.scored if rng.random() < 0.5 else lab.final
        self.latest, self.given, self.kept = {}, {}, set()

    @property
    def recordings(self):
        return sorted(self.lab.study.glob("*/psg.edf"))

    def any(self):
        return self.recordings[self.rng.integers(len(self.recordings))]

    def add(self):
        self.lab.add(f"S{(number := next(self.numbers))}", number)

    def rename(self):
        self.any().parent.rename(self.lab.study / f"R{next(self.numbers)}")

    def move(self):
        self.lab.move(f"study-{next(self.numbers)}")

    def remove(self):
        if len(self.recordings) > 1:
            shutil.rmtree(self.any().parent)

    def export(self):
        content = (file := self.any()).read_bytes()
        file.write_bytes(content[:-2] + next(self.numbers).to_bytes(2))

    def anonymise(self):
        content = (file := self.any()).read_bytes()
        file.write_bytes(content[:8] + b"%80d" % next(self.numbers) + content[88:])

    def damage(self):
        for file in sorted(self.lab.scored.glob("*_psg.html"))[:1]:
            self.kept.discard(file.read_bytes())
            file.write_text("")

    def review(self):
        recording, number = self.any(), next(self.numbers)
        corrections = {int(self.rng.integers(EPOCHS)): "N3"}
        self.lab.review(
            recording, self.lab.reviews / f"{self.rng.random()}.csv", corrections, number
        )
        self.latest[identity_of_file(recording).night] = corrections

    def score(self):
        self.command(self.lab.score, self.lab.scored)

    def score_one(self):
        self.command(
            self.lab.score, self.lab.scored, self.any(), lights_off=int(self.rng.choice([30, 60]))
        )

    def report(self):
        self.command(self.lab.report, self.final)

    def command(self, run, out, nights=None, **options):
        summary = None
        is_killed = self.rng.random() < 0.3
        with (
            killed_after(self.rng.integers(30)) if is_killed else nullcontext(),
            suppress(SleepnetError),
        ):
            summary = run(nights, out=out, **options)
        if summary is not None:
            self.check_finished(summary, out, is_whole=not nights, is_report=run == self.lab.report)

    def check_finished(self, summary, out, *, is_whole, is_report):
        """Nothing stale is scored, and each review has reached its report."""
        now = {f"id-{identity_of_file(own).night}": own for own in self.recordings}
        scored = summary[summary.status == "scored"]
        assert set(scored.night_id) <= set(now) and "waiting" not in set(summary.status)
        for name, line in scored.iterrows():
            assert (out / f"{name}.html").stat().st_size and len(
                stages_in(out / f"{name}.csv")
            ) == EPOCHS
            assert line.time_in_bed_min == (line.lights_on_s - line.lights_off_s) / 60
            if is_report and (corrections := self.latest.get(line.night_id[3:])):
                assert stages_in(out / f"{name}.csv") == [
                    corrections.get(n, "W") for n in range(EPOCHS)
                ]
                self.given[out, name] = True
            assert line.review != "none" or (out, name) not in self.given
        if is_whole and is_report:
            assert {f"id-{own}" for own in self.latest} & set(now) <= set(scored.night_id)
        if is_whole and not is_report and out != self.final:
            assert set(scored.night_id) == set(now)

    def check(self):
        """Each recording has one line, and no file that was ever a result is gone."""
        folders = {self.lab.scored, self.final}
        for file in (own / "summary.csv" for own in folders if (own / "summary.csv").exists()):
            summary = pd.read_csv(file)
            assert (
                summary.night.is_unique
                and summary.get("night_id", summary.night).dropna().is_unique
            )
            assert str(self.lab.root) not in file.read_text()
        found = set().union(*map(contents, folders))
        assert self.kept <= found
        self.kept = found - {b""}


def test_no_sequence_of_days_falsifies_the_record(tmp_path, default_scorer, monkeypatch):
    end = time.monotonic() + float(os.environ.get("SLEEPNET_TEST_SECONDS", 0))
    for seed in count():
        if seed >= 3 and time.monotonic() > end:
            return print(f"{seed} sequences")
        (root := tmp_path / str(seed)).mkdir()
        with monkeypatch.context() as patch:
            days = Days(new_lab(root, default_scorer, patch), rng := np.random.default_rng(seed))
            steps = rng.choice(list(STEPS), 40, p=np.array([*STEPS.values()]) / sum(STEPS.values()))
            for step in ("add", "add", *steps, "score", "report"):
                print(seed, step)
                getattr(days, step)()
                days.check()
        shutil.rmtree(root)
