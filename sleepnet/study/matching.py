"""Recognise a command's nights among those that the folder has, and give each its name."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

from sleepnet.datasets.names import claims_of, name_nights
from sleepnet.datasets.night_table import NightFiles
from sleepnet.devices import cores
from sleepnet.errors import SleepnetError, log, silenced
from sleepnet.signals.identity import Identity
from sleepnet.study.record import StudyRecord


@dataclass(frozen=True, eq=False)
class ListedNight:
    """One that cannot be read has an `error`, and an empty identity."""

    files: NightFiles
    identity: Identity
    error: str = ""


def identified(nights: Sequence[NightFiles]) -> list[ListedNight]:
    def one(night: NightFiles) -> ListedNight:
        try:
            return ListedNight(night, night.identity())
        except (SleepnetError, OSError) as error:
            return ListedNight(night, Identity("", "", ""), str(error))

    with silenced(log), ThreadPoolExecutor(cores()) as threads:
        return list(threads.map(one, nights))


class KnownNights:
    """Finds a record's entries by their signal."""

    def __init__(self, record: StudyRecord) -> None:
        self.record = record

    def names_of(self, night: ListedNight) -> list[str]:
        """Only a folder of an earlier version can have several. The one to keep comes first."""
        if night.error:
            return []
        names = list(self._names.get(night.identity.night, ()))
        if self._has_unidentified:
            names += self._names.get(night.files.file_checksum(), ())
        nights, place = self.record.nights, [self.record.place_of(night.files.path)]
        own = night.files.plain_name
        return sorted(
            names, key=lambda n: (not nights[n].is_final, nights[n].places != place, n != own, n)
        )

    @cached_property
    def _names(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for name, own in self.record.nights.items():
            for key in [own.identity] if own.identity else own.known_as:
                found.setdefault(key, []).append(name)
        return found

    @cached_property
    def _has_unidentified(self) -> bool:
        return any(own.known_as and not own.identity for own in self.record.nights.values())


class Matching:
    """Attributes:
    nights: the command's, by their names.
    doubles: the names of entries for recordings that now have their line under another.
    left_out: those of entries that their tree or table no longer has.
    """

    def __init__(self, listed: Sequence[ListedNight], record: StudyRecord) -> None:
        self._record, known = record, KnownNights(record)
        self._places = {night: record.place_of(night.files.path) for night in listed}
        names: dict[ListedNight, str] = {}
        self.doubles = list[str]()
        for night in (listed := self._once_each(listed)):
            if found := known.names_of(night):
                names[night] = found[0]
                self.doubles += found[1:]
        self._note_joined(listed, names)
        roots = {record.place_of(own.files.root) for own in listed if own.files.root}
        # The study has moved from these.
        earlier = {
            own.listed_by
            for own in map(record.nights.__getitem__, names.values())
            if own.places and not record.has_file_at(own.places[0])
        }
        self._add_changed(listed, names, earlier)
        by_files = {id(night.files): night for night in listed}
        given = {night.files.source: name for night, name in names.items()}
        named = name_nights([night.files for night in listed], given)
        self.nights = {name: by_files[id(files)] for name, files in named.items()}
        self._require_free_names(names)
        self._require_no_crossed_names()
        roots |= {own for own in earlier if own and roots and not record.has_file_at(own)}
        self.left_out = [
            name
            for name, own in record.nights.items()
            if own.listed_by in roots and name not in self.nights and name not in self.doubles
        ]

    def _once_each(self, listed: Sequence[ListedNight]) -> list[ListedNight]:
        """Of several copies, the one that was scored counts, or else the first."""
        places = {place for own in self._record.nights.values() for place in own.places}
        firsts: dict[str, ListedNight] = {}
        copies = set()
        for night in sorted(listed, key=lambda own: self._places[own] not in places):
            for part in filter(None, night.identity.night.split("+")):
                if (first := firsts.setdefault(part, night)) is night:
                    continue
                text = f"{night.files.path}: is the same recording as {first.files.path}"
                if night.files.table and first.files.table:
                    raise SleepnetError(f"{night.files.place}: {text}. Remove one.")
                log.warning(f"{text}, so it is left out.")
                copies.add(night)
        return [night for night in listed if night not in copies]

    def _note_joined(self, listed: Sequence[ListedNight], names: dict[ListedNight, str]) -> None:
        """A table may join files that were nights of their own, or part them again."""
        parts = {
            part: night for night in listed for part in night.identity.night.split("+") if part
        }
        taken = {*names.values(), *self.doubles}
        for name, own in self._record.nights.items():
            night = next((parts[part] for part in own.identity.split("+") if part in parts), None)
            if night and name not in taken:
                if "+" in own.identity and not night.files.table:
                    raise SleepnetError(
                        f"{night.files.path}: is a part of the night {name} in "
                        f"{self._record.folder}. Give the table that joins its files."
                    )
                self.doubles.append(name)

    def _add_changed(
        self, listed: Sequence[ListedNight], names: dict[ListedNight, str], earlier: set[str]
    ) -> None:
        """A recording that was exported again has the place or the name of one that is gone."""
        taken = {*names.values(), *self.doubles}
        free = {name: own for name, own in self._record.nights.items() if name not in taken}
        by_place = {own.places[0]: name for name, own in free.items() if own.places}
        for night in (own for own in listed if own not in names):
            if name := by_place.get(self._places[night]):
                names[night] = name
                del free[name]
        for night in (own for own in listed if own not in names):
            own = free.get(name := night.files.plain_name)
            if own and own.places and not self._record.has_file_at(own.places[0]):
                is_moved = night.files.root and own.listed_by in earlier
                if is_moved or own.start == night.identity.start:
                    names[night] = name
                    del free[name]

    def _require_no_crossed_names(self) -> None:
        """A night keeps its name when it moves, which misleads once another lies in its place."""
        for name, night in self.nights.items():
            owner = self.nights.get(wanted := night.files.plain_name)
            if wanted != name and owner and owner.files.plain_name != wanted:
                raise SleepnetError(
                    f"{night.files.source}: would take the name {wanted}, but the results of that "
                    f"name in {self._record.folder} are those of {owner.files.source}, which lay "
                    "there before. Choose another --out."
                )

    def _require_free_names(self, matched: dict[ListedNight, str]) -> None:
        owners = {
            claim: own
            for name, own in self._record.nights.items()
            for claim in claims_of(name)
            if own.files and own.places and name not in self.doubles
        }
        problems = [
            f"{night.files.source}: would take the name {name}, but the results of that name in "
            f"{self._record.folder} are those of {self._record.path_of(owner.places[0])}."
            for name, night in self.nights.items()
            for owner in [owners[claim] for claim in claims_of(name) if claim in owners][:1]
            if night not in matched
        ]
        if problems:
            advice = (
                "Name both recordings in one command, rename the new one, or choose another --out."
            )
            raise SleepnetError("\n".join([*problems, advice]))
