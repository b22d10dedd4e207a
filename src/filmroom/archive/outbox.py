"""Exposures that wait for a peer.

Each is a DICOM file in the store `outbox`, whose header says where it is going. The file is the
truth: the index only notes how its delivery fares, and a lost row is made again from the file.
"""

import json
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, fields
from typing import IO, Any

from blake3 import blake3
from sqlalchemy import delete, insert, select, update

from filmroom.archive.archive import Archive
from filmroom.archive.filesystem import own_files
from filmroom.archive.station_schema import outbox
from filmroom.dicom import part10, uids
from filmroom.dicom.elements import encode_element
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.errors import DamagedObjectError, InvalidDataError, NotFoundError, StorageError

_HISTORY_SECONDS = 7 * 24 * 3600


@dataclass(frozen=True, kw_only=True)
class Entry:
    key: str
    # A saved device's name stays a name, so that mending its address mends the delivery.
    destination: str
    patient: str
    description: str
    queued_at: float
    attempts: int = 0
    due_at: float = 0
    problem: str = ""
    # The peer answered, and said no.
    refused: bool = False
    delivered_at: float | None = None

    @property
    def state(self) -> str:
        return "delivered" if self.delivered_at else "refused" if self.refused else "waiting"


class Outbox:
    def __init__(self, archive: Archive) -> None:
        self._database, self._spools = archive.database, archive.spools
        self._store = archive.stores["outbox"]

    def add(self, file: part10.DicomFile, destination: str, patient: str, description: str) -> str:
        """Returns the entry's key once the exposure is on disk. If it raises, nothing is queued."""
        key = secrets.token_hex(6)
        label = {
            "destination": destination,
            "patient": patient,
            "description": description,
            "queued_at": time.time(),
            "checksum": _checksum(file.data),
        }
        pieces = [_labelled_header(file, label), *file.data.chunks()]
        with self._spools.temporary(pieces) as part, own_files(), part.open("rb") as written:
            self._store.write(_name(key), written)
        return key

    def entries(self) -> list[Entry]:
        """Oldest first, with those that were delivered in the last week."""
        with own_files():
            names = list(self._store.keys())
        held = {name.removesuffix(".dcm") for name in names if name.endswith(".dcm")}
        found = self._rows()
        if unlisted := held - {entry.key for entry in found}:
            self._adopt(unlisted)
            found = self._rows()
        for entry in found:
            if entry.delivered_at and entry.key in held:  # a process was killed in `delivered`
                with suppress(OSError, StorageError):
                    self._store.discard(_name(entry.key))
        return found

    def get(self, key: str) -> Entry:
        for entry in self.entries():
            if entry.key == key:
                return entry
        raise NotFoundError(f"the outbox has no entry {key!r}")

    def content(self, key: str) -> bytes | None:
        """Its file, damaged or not. None if that is missing."""
        with own_files(), suppress(FileNotFoundError), self._store.open(_name(key)) as stream:
            return stream.read()
        return None

    @contextmanager
    def open(self, key: str) -> Iterator[part10.DicomFile]:
        """The exposure as it was queued, or `DamagedObjectError`."""
        path = f"{self._store.location}/{_name(key)}"
        try:
            stream = self._store.open(_name(key))
        except OSError as error:
            raise DamagedObjectError(f"{path} cannot be read: {error.strerror}") from error
        with stream:
            file, label = _labelled(stream, path)
            if _checksum(file.data) != label.get("checksum"):
                raise DamagedObjectError(f"{path} is damaged: its checksum differs")
            yield file

    def note(self, key: str, **changes: object) -> None:
        with self._database.writing() as db:
            db.execute(update(outbox).filter_by(key=key).values(**changes))

    def redirect(self, key: str, destination: str) -> None:
        self.note(key, destination=destination, attempts=0, due_at=0, problem="", refused=False)

    def delivered(self, entry: Entry, warning: str) -> None:
        now = time.time()
        done = {"attempts": entry.attempts + 1, "problem": warning, "refused": False}
        self.note(entry.key, delivered_at=now, **done)
        with own_files():
            self._store.discard(_name(entry.key))
        with self._database.writing() as db:
            db.execute(delete(outbox).where(outbox.c.delivered_at < now - _HISTORY_SECONDS))

    def forget(self, key: str) -> None:
        """For an exposure that has been put somewhere safe."""
        with own_files():
            self._store.discard(_name(key))
        with self._database.writing() as db:
            db.execute(delete(outbox).filter_by(key=key))

    def _rows(self) -> list[Entry]:
        columns = [outbox.c[field.name] for field in fields(Entry)]
        with self._database.reading() as db:
            rows = db.execute(select(*columns).order_by(outbox.c.queued_at)).mappings()
            return [Entry(**row) for row in rows]

    def _adopt(self, keys: set[str]) -> None:
        # Read first: all writers would wait for a slow store.
        found = [entry for entry in map(self._entry_of_file, keys) if entry]
        with self._database.writing() as db:
            listed = set(db.scalars(select(outbox.c.key)))
            for entry in found:
                if entry.key not in listed:
                    db.execute(insert(outbox), asdict(entry))

    def _entry_of_file(self, key: str) -> Entry | None:
        label: dict[str, Any] = {}
        try:
            with self._store.open(_name(key)) as stream:
                label = _labelled(stream, key)[1]
        except FileNotFoundError:
            return None
        except (OSError, DamagedObjectError):
            pass  # listed all the same, so that its damage shows
        texts = {name: label.get(name, "") for name in ("destination", "patient", "description")}
        return Entry(key=key, queued_at=label.get("queued_at", time.time()), **texts)


def _name(key: str) -> str:
    return f"{key}.dcm"


def _labelled_header(file: part10.DicomFile, label: dict[str, object]) -> bytes:
    text = json.dumps(label).encode()
    extra = encode_element(part10.PRIVATE_CREATOR, b"UI", uids.IMPLEMENTATION_CLASS.encode())
    extra += encode_element(part10.PRIVATE_INFORMATION, b"OB", text + b" " * (len(text) % 2))
    return header_of(file, extra)


def header_of(file: part10.DicomFile, extra: bytes = b"") -> bytes:
    sop_class, sop_instance = map(file.meta_text, (part10.SOP_CLASS, part10.SOP_INSTANCE))
    return part10.file_header(sop_class, sop_instance, file.data.transfer_syntax, extra=extra)


def _labelled(stream: IO[bytes], path: str) -> tuple[part10.DicomFile, dict[str, Any]]:
    try:
        file = part10.read_file(stream)
        return file, dict(json.loads(file.meta[part10.PRIVATE_INFORMATION]))
    except (InvalidDataError, KeyError, TypeError, ValueError) as error:
        raise DamagedObjectError(f"{path} is damaged: its header cannot be read") from error


def _checksum(data: EncodedDataSet) -> str:
    hasher = blake3()
    for chunk in data.chunks():
        hasher.update(chunk)
    return hasher.hexdigest()
