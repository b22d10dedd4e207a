"""The inbox of films that devices printed.

It lives in the store `films` alone, so no loss of the index can touch it. A film is a few files
named `KEY.PART`. Its label holds the others' checksums and is written last; a mark beside it says
that the film is filed or discarded. No file is ever changed.
"""

import json
import re
import secrets
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from enum import StrEnum
from typing import Any

from blake3 import blake3
from sqlalchemy import insert

from filmroom.archive.archive import Archive
from filmroom.archive.corrections.schema import emptied
from filmroom.archive.filesystem import own_files
from filmroom.archive.locks import alone
from filmroom.errors import DamagedObjectError, NotFoundError, StorageError

_KEY = re.compile(r"[0-9]{19}-[0-9a-f]{6}")
_LABEL = "label"


class Part(StrEnum):
    IMAGE = "dcm"
    PDF = "pdf"
    PICTURE = "png"
    THUMBNAIL = "small.png"


class State(StrEnum):
    WAITING = "waiting"
    FILED = "filed"
    DISCARDED = "discarded"


@dataclass(frozen=True, kw_only=True)
class Label:
    device: str = ""
    received_at: float = 0
    # The device's own name for the print job.
    title: str = ""
    description: str = ""
    annotations: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # The device left without asking for it to be printed.
    unfinished: bool = False
    checksums: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Filing:
    study_key: str = ""
    patient: str = ""
    # What the user chose, by which a repeated request is known.
    choice: str = ""


@dataclass(frozen=True)
class StoredFilm:
    key: str
    state: State
    label: Label
    filing: Filing | None = None


class Films:
    def __init__(self, archive: Archive) -> None:
        self._archive, self._store = archive, archive.stores["films"]

    def add(self, label: Label, parts: Mapping[Part, bytes]) -> str:
        """Returns the film's key once it is on disk. If it raises, nothing is left."""
        key = f"{time.time_ns():019}-{secrets.token_hex(3)}"
        checksums = {part.value: blake3(content).hexdigest() for part, content in parts.items()}
        try:
            for part, content in parts.items():
                self._write(key, part, content)
            self._write(key, _LABEL, _sealed(replace(label, checksums=checksums)))
        except BaseException:
            with suppress(StorageError):
                self._discard(key, _LABEL, *parts)
            raise
        return key

    def keys(self) -> dict[State, list[str]]:
        """Newest first."""
        names = self._names()
        found: dict[State, list[str]] = {state: [] for state in State}
        for name in sorted(names, reverse=True):
            key, _, part = name.partition(".")
            if part == _LABEL and _KEY.fullmatch(key):
                marks = (state for state in State if f"{key}.{state}" in names)
                found[next(marks, State.WAITING)].append(key)
        return found

    def get(self, key: str) -> StoredFilm:
        if not (_KEY.fullmatch(key) and self._has(key, _LABEL)):
            raise NotFoundError("there is no such film")
        marks = (State.FILED, State.DISCARDED)
        state = next((one for one in marks if self._has(key, one)), State.WAITING)
        # Listed all the same, so that its damage shows.
        damaged = {"received_at": int(key[:19]) / 1e9, "notes": ["Its label is damaged."]}
        label = Label(**self._unsealed(key, _LABEL) or damaged)
        filing = Filing(**self._unsealed(key, state)) if state == State.FILED else None
        return StoredFilm(key, state, label, filing)

    def read(self, key: str, part: Part) -> bytes:
        """What was written, or `DamagedObjectError`."""
        checksum, path = self.get(key).label.checksums.get(part), self._path(key, part)
        if checksum is None:
            raise DamagedObjectError(f"{path} cannot be checked, as its label is damaged")
        try:
            content = self._content(key, part)
        except OSError as error:
            raise DamagedObjectError(f"{path} cannot be read: {error.strerror}") from error
        if blake3(content).hexdigest() != checksum:
            raise DamagedObjectError(f"{path} is damaged: its checksum differs")
        return content

    def damage(self, key: str) -> list[str]:
        """Reads every file of a film."""
        faults = []
        with suppress(NotFoundError), self.changing(key) as film:
            records = (_LABEL, State.FILED) if film.filing else (_LABEL,)
            for name in records:
                if not self._unsealed(key, name):
                    faults.append(f"{self._path(key, name)} is damaged")
            for part in map(Part, film.label.checksums):
                try:
                    if not (film.filing and part == Part.IMAGE):
                        self.read(key, part)
                except DamagedObjectError as error:
                    faults.append(str(error))
            when = time.strftime("%Y-%m-%d %H:%M", time.localtime(film.label.received_at))
            what = f"{film.state} film from {film.label.device or 'a device'}, {when}"
            return [f"{fault} ({what})" for fault in faults]
        return []

    def unlabelled(self) -> list[str]:
        """The PDFs of films that the inbox does not list."""
        names = self._names()
        keys = (name.removesuffix(f".{Part.PDF}") for name in sorted(names))
        return [
            self._path(key, Part.PDF)
            for key in keys
            if _KEY.fullmatch(key) and f"{key}.{_LABEL}" not in names
        ]

    @contextmanager
    def changing(self, key: str) -> Iterator[StoredFilm]:
        """The film, which no other thread or process changes meanwhile."""
        self.get(key)
        with alone(self._archive, "films"):
            yield self.get(key)

    def mark_filed(self, key: str, filing: Filing) -> None:
        """For a film whose image the archive now holds."""
        self._write(key, State.FILED, _sealed(filing))
        with suppress(StorageError):
            self._discard(key, Part.IMAGE)

    def mark_discarded(self, key: str, discarded: bool) -> None:
        if discarded:
            with own_files():
                self._store.write(f"{key}.{State.DISCARDED}", b"")
        else:
            self._discard(key, State.DISCARDED)

    def erase(self, key: str) -> None:
        """Noted first, so that a backup can tell an erased film from one that was lost."""
        if not self.is_erased(key):
            with self._archive.database.writing() as db:
                row = {"key": f"films/{key}", "emptied_at": time.time(), "pending": False}
                db.execute(insert(emptied), row)
        self._discard(key, *Part, _LABEL, State.DISCARDED)

    def is_erased(self, key: str) -> bool:
        return bool(self._archive.bin.emptied_among([f"films/{key}"]))

    def _names(self) -> set[str]:
        with own_files():
            return set(self._store.keys())

    def _path(self, key: str, part: str) -> str:
        """For messages."""
        return f"{self._store.location}/{key}.{part}"

    def _has(self, key: str, part: str) -> bool:
        with own_files():
            return self._store.size(f"{key}.{part}") is not None

    def _content(self, key: str, part: str) -> bytes:
        with self._store.open(f"{key}.{part}") as file:
            return file.read()

    def _write(self, key: str, part: str, content: bytes) -> None:
        self._archive.spools.require_size(len(content))
        with own_files():
            self._archive.spools.require_room(len(content))
            self._store.write(f"{key}.{part}", content)

    def _discard(self, key: str, *parts: str) -> None:
        with own_files():
            for part in parts:
                self._store.discard(f"{key}.{part}")

    def _unsealed(self, key: str, part: str) -> dict[str, Any]:
        """Empty if the file is damaged."""
        with suppress(OSError):
            checksum, _, text = self._content(key, part).partition(b"\n")
            if blake3(text).hexdigest().encode() == checksum:
                return dict(json.loads(text))
        return {}


def _sealed(record: Label | Filing) -> bytes:
    text = json.dumps(asdict(record)).encode()
    return blake3(text).hexdigest().encode() + b"\n" + text
