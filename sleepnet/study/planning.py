"""Make each night's job from the command, its table and what was set for it before."""

import os
from dataclasses import replace
from pathlib import Path

from sleepnet.datasets.night_table import NightFiles
from sleepnet.errors import SleepnetError, log, silenced
from sleepnet.files import begins_with
from sleepnet.hypnograms.formats.bids import holds_stages
from sleepnet.hypnograms.reading import read_series
from sleepnet.study.finding_stages import StageFinder
from sleepnet.study.jobs import Job, StudyOptions
from sleepnet.study.matching import ListedNight
from sleepnet.study.record import NightRecord, StudyRecord, SummaryLine
from sleepnet.study.settings import OF_THE_HYPNOGRAM, NightSettings


class Planner:
    """`unmatched` collects the nights that the folder of references lacks."""

    def __init__(
        self, options: StudyOptions, record: StudyRecord, nights: list[ListedNight]
    ) -> None:
        self._options, self._record, self.unmatched = options, record, list[str]()
        self._finder = StageFinder(options, record, [own.files for own in nights])
        alone = [os.path.dirname(own.files.source) for own in nights if not own.files.root]
        self._is_single = len(nights) == 1
        self._common = (
            Path(os.path.commonpath(alone)) if len({Path(a).anchor for a in alone}) == 1 else None
        )

    def placed(self, name: str, night: ListedNight) -> NightRecord:
        """Its record, with where the night lies now and what its table says about it."""
        record, files = self._record, night.files
        before = record.nights.get(name, NightRecord())
        places, about = [record.place_of(path) for path in files.paths], before.about
        root, earlier = files.root and record.path_of(record.place_of(files.root)), before.listed_by
        # A part of the study says nothing new about a night that the whole has listed.
        is_part = not root or (
            earlier and not files.table and record.path_of(earlier) in root.parents
        )
        if not (is_part and places == before.places and about and (earlier or self._is_single)):
            about = (about if not files.table else {}) | self._about(night)
            earlier = record.place_of(root) if root else ""
        is_same = before.identity == night.identity.night or not before.identity
        known_as = before.known_as if is_same or night.error else []
        return replace(
            before,
            places=places,
            listed_by=earlier,
            about=about,
            known_as=known_as,
            is_left_out=False,
        )

    def job(self, name: str, night: ListedNight, placed: NightRecord) -> Job:
        options, subject = self._options, placed.about.get("subject", "")
        known_as = [*placed.known_as]
        if options.is_final:
            known_as += [id_ for own in self._finder.scored(night) for id_ in own.record.known_as]
        files = replace(night.files, subject=subject, known_as=tuple(known_as))
        job = Job(name, files, options, NightSettings(), error=night.error, listed=[*placed.files])
        if any("\ud800" <= letter <= "\udfff" for letter in files.plain_name):
            shown = str(files.path).encode(errors="backslashreplace").decode()
            return replace(job, error=f"{shown}: its name is not UTF-8. Rename it.")
        if job.error:
            return job
        try:
            kept = self._kept(night, placed)
            plan = self._final if options.is_final else self._scoring
            job = plan(replace(job, settings=kept), night, placed)
        except SleepnetError as error:
            return replace(job, error=str(error))
        asked = options.settings.under(NightSettings.in_table(files))
        return replace(job, settings=job.settings.under(asked))

    def _about(self, night: ListedNight) -> SummaryLine:
        files = night.files
        source = Path(*files.folders, files.path.name)
        if not files.root and self._common:
            source = Path(files.source).relative_to(self._common)
        subject = {"subject": files.subject} if files.subject else {}
        return {
            "source": source.as_posix(),
            **subject,
            **({"columns": dict(files.columns)} if files.columns else {}),
        }

    def _kept(self, night: ListedNight, before: NightRecord) -> NightSettings:
        if self._options.afresh or before.start not in ("", night.identity.start):
            return NightSettings()
        kept = _still_set(before, night.files)
        return (
            kept if before.is_final == self._options.is_final else kept.without(*OF_THE_HYPNOGRAM)
        )

    def _scoring(self, job: Job, night: ListedNight, before: NightRecord) -> Job:
        files, settings = job.night, job.settings
        given = self._finder.given(job.name, files)
        found = given or (files.hypnogram and self._finder.with_later_saves(files.hypnogram, files))
        if place := settings.values.get("hypnogram"):
            if not found and self._record.has_file_at(place):
                found = self._record.path_of(place)
            elif not found or (
                self._record.place_of(found) != place and self._record.has_file_at(place)
            ):
                settings = settings.without(*OF_THE_HYPNOGRAM)  # they were another file's
        if found:
            is_cell = not given and (files.hypnogram or "hypnogram" in settings.from_table)
            own = {"hypnogram": self._record.place_of(found)}
            settings = settings.under(NightSettings(own, frozenset(own if is_cell else ())))
        elif self._options.hypnograms and not _has_bids_stages(files):
            self.unmatched.append(job.name)
        if self._options.review:
            settings = settings.under(NightSettings({"review": True}))
        return replace(job, hypnogram=found, settings=settings)

    def _final(self, job: Job, night: ListedNight, before: NightRecord) -> Job:
        files, finder = job.night, self._finder
        chosen = finder.given(job.name, files) or finder.review_beside(files)
        if not chosen and before.is_from_review and not _is_review(files.hypnogram):
            raise SleepnetError(
                f"{job.name}: its report is from the review {before.line['stages_from']}, and this "
                "command finds no review. Give --stages the review or its folder."
            )
        is_named = self._options.hypnograms is not None and not self._options.hypnograms.is_dir()
        if chosen and before.saved_at and not is_named:
            with silenced(log):
                review = read_series(chosen).review
            if review and review.is_saved and (review.saved_at or 0) < before.saved_at:
                raise SleepnetError(
                    f"{chosen}: is an earlier save than the one that the report of {job.name} is "
                    "from. Bring that one back, or give --stages this very file."
                )
        if (chosen := chosen or files.hypnogram) or _has_bids_stages(files):
            is_same = (
                chosen and before.inputs and before.inputs[0][0] == self._record.place_of(chosen)
            )
            is_moved = before.inputs and not self._record.has_file_at(before.inputs[0][0])
            settings = (
                job.settings if is_same or is_moved else job.settings.without(*OF_THE_HYPNOGRAM)
            )
            return replace(job, hypnogram=chosen, settings=settings)
        scored = finder.models_stages(night)
        theirs = _still_set(scored.record, files)
        settings = theirs if scored.table.parent != self._record.folder else job.settings
        name = scored.record.line.get("model", "")
        return replace(
            job,
            hypnogram=scored.table,
            settings=settings.without(*OF_THE_HYPNOGRAM),
            model_name=name,
        )


def _still_set(recorded: NightRecord, night: NightFiles) -> NightSettings:
    """A table sets all its cells anew, the empty ones too."""
    settings = NightSettings(recorded.settings, frozenset(recorded.from_table))
    return settings.without(*settings.from_table) if night.table else settings


def _has_bids_stages(night: NightFiles) -> bool:
    return any(map(holds_stages, filter(None, (night.events, *night.scorings))))


def _is_review(path: Path | None) -> bool:
    """Even one that has lost its id."""
    return bool(path and path.is_file() and begins_with(path, "model_stage"))
