"""Find the hypnogram that a night is compared with, or that its final report is made from."""

import os
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from sleepnet.datasets.discovery import HYPNOGRAM_ENDINGS, is_hypnogram
from sleepnet.datasets.night_table import NightFiles
from sleepnet.errors import SleepnetError
from sleepnet.hypnograms.reviews import NONE
from sleepnet.study.folder import TABLE, StudyFolder
from sleepnet.study.freshness import is_unchanged
from sleepnet.study.jobs import StudyOptions
from sleepnet.study.matching import KnownNights, ListedNight
from sleepnet.study.older_records import opened_record
from sleepnet.study.record import NightRecord, StudyRecord
from sleepnet.study.saved_reviews import SavedReviews, latest, unnumbered


@dataclass(frozen=True)
class ScoredNight:
    """A night's table in some folder of results."""

    table: Path
    record: NightRecord
    is_usable: bool


class StageFinder:
    def __init__(
        self, options: StudyOptions, record: StudyRecord, nights: Sequence[NightFiles]
    ) -> None:
        self._options, self._record = options, record
        self._roots = list(dict.fromkeys(own.root or own.path for own in nights))
        self._stems = Counter(own.path.stem for own in nights)
        given = options.hypnograms
        self._folder = given if given and given.is_dir() else None
        self._reviews = SavedReviews()
        self._listings: dict[Path, dict[str, list[Path]]] = {}

    def given(self, name: str, night: NightFiles) -> Path | None:
        """The file that the option names, or the night's in the folder that it names."""
        if not (folder := self._folder):
            return self._options.hypnograms and self.with_later_saves(
                self._options.hypnograms, night
            )
        named = self._named(folder, name, night, HYPNOGRAM_ENDINGS)
        if self._options.is_final or not named:
            saves = self._reviews.of(night, folder, below=True)
            if saves := saves or self._named(folder, name, night, ["-reviewed"]):
                return latest(saves + self._beside(night))
        if len(named) > 1:
            raise SleepnetError(
                f"{folder}: holds {len(named)} hypnograms named like {night.path.name}. Keep "
                f"exactly one, such as {name}.txt."
            )
        return named[0] if named else None

    def review_beside(self, night: NightFiles) -> Path | None:
        saves = self._beside(night)
        if night.hypnogram:
            saves += self._saves_like(night.hypnogram, night)
        return latest(saves) if saves else None

    def with_later_saves(self, file: Path, night: NightFiles) -> Path:
        """A browser gives the second save of a review a number."""
        return latest([file, *self._saves_like(file, night)])

    def scored(self, night: ListedNight) -> list[ScoredNight]:
        """In each folder of results that has it, the nearest first."""
        found = []
        for known in self._result_folders:
            for name in known.names_of(night)[:1]:
                folder, own = StudyFolder(known.record.folder), known.record.nights[name]
                is_whole = folder.is_intact(name, own, TABLE) or (
                    not own.is_final and folder.holds_a_persons_stages(name)
                )
                is_current = is_unchanged(night, own)
                found.append(ScoredNight(folder.file(name, TABLE), own, is_whole and is_current))
        return found

    def models_stages(self, night: ListedNight) -> ScoredNight:
        """For a night that nobody has reviewed."""
        usable = [own for own in self.scored(night) if own.is_usable]
        if chosen := self._options.scored:
            usable = [own for own in usable if own.table.parent.samefile(chosen)]
        for own in usable:
            if own.table.parent == self._folder:
                return own
        models = [own for own in usable if not own.record.is_final]
        if models and models[0].table.parent == self._record.folder:
            return models[0]
        if len({own.record.files[TABLE][0] for own in models}) > 1:
            folders = " and ".join(str(own.table.parent) for own in models)
            raise SleepnetError(
                f"{night.files.path}: has no review, and {folders} hold different stages for it. "
                "Choose one with --scored."
            )
        ours = [own for own in usable if own.table.parent == self._record.folder]
        if models := models or [own for own in ours if own.record.line.get("review") == NONE]:
            return models[0]
        raise SleepnetError(
            f"{night.files.path}: has no stages to report. Give them with --stages, or score the "
            "night and give --scored the folder of the results."
        )

    @cached_property
    def _result_folders(self) -> list[KnownNights]:
        """This command's own, and any that is named or lies beside what the command names."""
        out, named = (
            self._record.folder,
            [own for own in (self._options.scored, self._folder) if own],
        )
        near = [Path(os.path.abspath(own)) for own in (out, *named, *self._roots)]
        parents = dict.fromkeys(own.parent for own in near)
        beside = [own for parent in parents for own in sorted(parent.glob("[!.]*/"))]
        folders = {os.path.realpath(own): own for own in reversed([out, *named, *parents, *beside])}
        found = [KnownNights(self._record)]
        for folder in sorted(folders.values(), key=lambda own: (own not in named, own)):
            with suppress(SleepnetError, OSError):
                if folder != out and (folder / "summary.csv").is_file():
                    found.append(KnownNights(opened_record(folder)))
        return found

    def _beside(self, night: NightFiles) -> list[Path]:
        return self._reviews.of(night, night.path.parent)

    def _saves_like(self, file: Path, night: NightFiles) -> list[Path]:
        saves = self._reviews.of(night, file.parent)
        return [
            own for own in saves if unnumbered(own.stem) == unnumbered(file.stem) and file in saves
        ]

    def _named(
        self, root: Path, name: str, night: NightFiles, endings: Sequence[str]
    ) -> list[Path]:
        places = [(root, name), (root, night.plain_name)]
        if night.folders:
            places.append((root.joinpath(*night.folders), night.path.stem))
        if self._stems[night.path.stem] == 1 and night.table:
            places.append((root, night.path.stem))
        stems = [(folder, f"{stem}{end}".casefold()) for folder, stem in places for end in endings]
        files = dict.fromkeys(own for folder, stem in stems for own in self._listing(folder)[stem])
        return [own for own in files if is_hypnogram(own) and not self._is_ours(own)]

    def _is_ours(self, file: Path) -> bool:
        """The final table of another folder may serve as a reference."""
        if not file.stat().st_size:
            return True
        if not StudyFolder(file.parent).is_output(file):
            return False
        is_here = os.path.samefile(file.parent, self._record.folder)
        is_table = file.name.endswith(TABLE) and not self._options.is_final
        return is_here or not (
            is_table and StudyFolder(file.parent).holds_a_persons_stages(file.stem)
        )

    def _listing(self, folder: Path) -> dict[str, list[Path]]:
        if folder not in self._listings:
            self._listings[folder] = defaultdict(list)
            for file in filter(Path.is_file, sorted(folder.glob("*"))):
                self._listings[folder][unnumbered(file.stem.casefold())].append(file)
        return self._listings[folder]
