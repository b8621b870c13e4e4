"""Write one reproduction's tables, figures, report and index entry."""

import base64
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sleepnet.authors.paired_folds import PairedFolds
from sleepnet.errors import SleepnetError
from sleepnet.files import locked_output, write_text
from sleepnet.reports import curves
from sleepnet.reports.figures import DrawnPicture, Picture
from sleepnet.reports.html import write_page
from sleepnet.reports.latex import latex
from sleepnet.reports.result_folder import PAIRED
from sleepnet.reports.tables import Table
from sleepnet.reproduction import earlier
from sleepnet.reproduction.index import register
from sleepnet.reproduction.reproduction import NoNetworkError, NotTrainedError, Reproduction
from sleepnet.reproduction.settings_table import describe, notes_on
from sleepnet.reproduction.symbols import Glossary, texts_of
from sleepnet.runs.execution import distinct
from sleepnet.runs.run import Run
from sleepnet.runs.tasks import Task

_ABSENT, _FRAME = "absent", ("report", "about", "kept")
_CAVEAT = (
    "Our figures are judged against the published ones only on the paper's own dataset, with "
    "verified files, all folds and the recipe paper or released."
)
_RESCORED = (
    "Nothing was trained. These are the test outputs that the authors released under "
    "CC-BY-NC-4.0, sent through our protocols, voting and metrics."
)
_OTHER_DATASET = "It belongs to another dataset."
_NOT_COMPARABLE = "The paper shows it only on other data. --all trains it all the same."
_RISING = (
    "Validation was still rising when these runs ended, so a longer training may do better: {}."
)
_PIXELS_IN_AN_INCH = 110

Written = Table | DrawnPicture


@dataclass(frozen=True)
class Destination:
    """Where the index of results lies, and what its entry for a reproduction says."""

    root: Path
    title: str
    command: str


class Outputs:
    """`scripts` maps the name of each output to its module, which has `runs` and `build`. Files
    of the paper's other outputs, which `names` lists, are out of date."""

    def __init__(
        self,
        reproduction: Reproduction,
        scripts: Mapping[str, Any],
        names: Sequence[str],
        pairs: PairedFolds,
        destination: Destination,
    ) -> None:
        self.reproduction, self.scripts, self.pairs = reproduction, scripts, pairs
        self.destination, self.folder = destination, reproduction.results_folder
        self._names = {*names, PAIRED, _ABSENT, *_FRAME}
        named = {name: script.runs(reproduction) for name, script in scripts.items()}
        self.runs = {name: list(runs.values()) for name, runs in named.items()}
        self._captions = {  # each run under the name that its first output gives it
            run.name: f"{row} ({name})"
            for name, runs in reversed(named.items())
            for row, run in runs.items()
        }
        self.built: dict[str, list[Written]] = {}
        self._built_from: dict[str, object] = {}
        self._absent: dict[str, str] = {}

    def after_fold(self, task: Task) -> None:
        self.pairs.announce(task)
        if self.reproduction.result(task.run) or task.run.name in self.pairs.pairs:
            self.write()

    def write(self) -> None:
        """Write the outputs whose runs have changed since the last call, and the report."""
        with locked_output(self.folder):
            sources = self._sources()
            if self.reproduction.is_rewritten and (
                stamp := earlier.fuller_than(self.folder, sources)
            ):
                raise SleepnetError(
                    f"{self.folder}: holds results that this command does not give ({stamp}). Add "
                    "--rewrite to the command in its about.json. If the data or a recipe has "
                    "changed since, train again."
                )
            if earlier.set_aside_if_fuller(self.folder, self._names, sources):
                self._built_from.clear()
            for file in earlier.files_of(self.folder, self._names - {*self.scripts, *_FRAME}):
                file.unlink()
            for name in self.scripts:
                if sources[name] != self._built_from.get(name):
                    self._build(name)
                    self._built_from[name] = sources[name]
            first, last = (
                [self._stamped(table)] if table else []
                for table in (self.pairs.table(), self._absent_table())
            )
            names = sorted(self.scripts, key=place_in_the_paper)
            outputs = [*first, *(output for name in names for output in self.built[name]), *last]
            if not (self.reproduction.is_rescored or self.reproduction.is_rewritten):
                self._keep()
            self._write_report(outputs, sources)

    def _keep(self) -> None:
        kept = self.reproduction.kept
        for run in distinct([run for runs in self.runs.values() for run in runs]):
            kept.add_folds(run)
        kept.pictures = {
            name: [own for own in written if isinstance(own, DrawnPicture)]
            for name, written in self.built.items()
        }
        kept.save(self.folder)

    def _sources(self) -> earlier.Origins:
        reproduction = self.reproduction
        return {
            name: {
                run.name: run.folds(reproduction.folds) for run in runs if reproduction.result(run)
            }
            for name, runs in self.runs.items()
        } | {PAIRED: self.pairs.shown()}

    def _build(self, name: str) -> None:
        self.built[name] = []
        self._absent.pop(name, None)
        is_left_out = name in self.reproduction.not_comparable
        try:
            if not self.runs[name]:
                raise NotTrainedError(getattr(self.scripts[name], "ABSENT", _OTHER_DATASET))
            if is_left_out and not any(map(self.reproduction.result, self.runs[name])):
                raise NotTrainedError
            self.built[name] = self._written(name)
        except NotTrainedError as error:
            self._absent[name] = _NOT_COMPARABLE if is_left_out else str(error)
            for file in earlier.files_of(self.folder, [name]):
                file.unlink()

    def _written(self, name: str) -> list[Written]:
        try:
            outputs = self.scripts[name].build(self.reproduction)
        except NoNetworkError:
            drawn = self.reproduction.kept.pictures.get(name)
            if not drawn or not all((self.folder / f"{own.name}.png").exists() for own in drawn):
                raise
            return list(drawn)
        notes = notes_on(self.runs[name]) + self.rising_warning(self.runs[name])
        return [
            output.write(self.folder, self.reproduction.stamp_of(name))
            if isinstance(output, Picture)
            else self._stamped(replace(output, notes=output.notes + notes))
            for output in outputs
        ]

    def rising_warning(self, runs: Sequence[Run]) -> list[str]:
        rising = [
            self._captions[run.name]
            for run in distinct(runs)
            if curves.is_still_rising(run.curves(self.reproduction.folds))
        ]
        return [_RISING.format("; ".join(rising))] if rising else []

    def _stamped(self, table: Table) -> Table:
        """Write the table, with the conditions under which it was made."""
        stamp = self.reproduction.stamp_of(table.name)
        table.notes.insert(0, f"{stamp}.")
        table.records = [record | {"conditions": stamp} for record in table.records]
        symbols = Glossary().explain(texts_of(table))
        alone = replace(table, notes=[*table.notes, *([symbols] if symbols else [])])
        alone.write(self.folder)
        write_text(self.folder / f"{table.name}.tex", latex(alone))
        return table

    def _absent_table(self) -> Table | None:
        rows = [
            {"Output": name, "Shows": script.__doc__.rstrip("."), "Why": self._absent[name]}
            for name, script in self.scripts.items()
            if name in self._absent
        ]
        records = [{key.lower(): value for key, value in row.items()} for row in rows]
        return Table(_ABSENT, "What is absent here, and why", rows, records) if rows else None

    def _write_report(self, outputs: list[Written], sources: earlier.Origins) -> None:
        reproduction, place = self.reproduction, self.destination
        runs = distinct([run for runs in self.runs.values() for run in runs])
        write_paper_page(
            self.folder,
            outputs,
            title=place.title,
            about=[f"The paper is {reproduction.citation}.", reproduction.about_the_data],
            stamp=reproduction.stamp,
            caveat=_RESCORED if reproduction.is_rescored else _CAVEAT,
            warnings=self.rising_warning(runs),
            curves=[
                (self._captions[run.name], run.name, curves.plots(found, run.recipe.select_by))
                for run in runs
                if (found := run.curves(reproduction.folds))
            ],
            runs=[describe(run) for run in runs if reproduction.can_have(run)],
        )
        files = [f"{o.name}.{'md' if isinstance(o, Table) else 'png'}" for o in outputs]
        register(
            place.root,
            self.folder,
            place.title,
            reproduction.stamp,
            place.command,
            ["report.html", *files],
            reproduction.conditions,
            sources=earlier.as_json(sources),
        )


def place_in_the_paper(name: str) -> tuple[int, int]:
    """Tables come by their numbers, then figures, then all else, and the claims last."""
    if numbered := re.fullmatch(r"(table|fig)(\d+)", name):
        return numbered[1] == "fig", int(numbered[2])
    return 2, name == "claims"


def write_paper_page(folder: Path, outputs: Sequence[Written], **rest: Any) -> None:
    """The folder holds the pictures already."""
    glossary, sections = Glossary(), []
    for output in outputs:
        section: dict[str, Any] = {"title": output.title}
        if isinstance(output, DrawnPicture):
            texts = output.texts
            section["png"] = base64.b64encode((folder / f"{output.name}.png").read_bytes()).decode()
            section["width"] = int(output.inches * _PIXELS_IN_AN_INCH)
        else:
            texts, section["table"] = texts_of(output), output
        sections.append(section | {"symbols": glossary.explain(texts)})
    write_page(folder / "report.html", "paper.html", sections=sections, **rest)
