"""The layout of a backup, in a folder or a bucket. docs/backup.md describes it."""

import gzip
import json
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, replace
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Any

from blake3 import blake3

from filmroom.archive.backup.copying import Item, transfer, using
from filmroom.archive.backup.identity import descends, family_of
from filmroom.archive.objects import FileStore, S3Access, is_s3, open_store
from filmroom.errors import DamagedObjectError, FilmroomError, NotFoundError
from filmroom.settings import Settings

FORMAT, LABEL = 1, "filmroom-backup.json"
INDEX, LISTING, MANIFEST = "index.sqlite", "files.jsonl.gz", "manifest.json"
_SNAPSHOT = re.compile(r"snapshots/([0-9]{6,}-[0-9TZ]+-[0-9a-f]+)\.manifest\.json")
_ABOUT = (
    "A backup of a Filmroom archive; it holds patients' data. To use it, run `filmroom restore` "
    "on this folder. Without Filmroom: objects/ holds plain DICOM files, and snapshots/ holds the "
    "index as SQLite files."
)


@dataclass(frozen=True, kw_only=True)
class Manifest:
    name: str
    # The mark of the archive that took it.
    archive: str
    taken_at: float
    filmroom: str
    index_version: str
    objects: int
    files: int
    # The size and checksum of the index and of the listing.
    parts: dict[str, tuple[int, str]]
    # How many were damaged in the archive, and had no earlier copy.
    lacking: int


def path_of(item: Item) -> str:
    """An object never changes. Another file may, and its copies must not replace each other."""
    if item.store == "objects":
        return f"objects/{item.key}"
    suffix = PurePosixPath(item.key).suffix
    return f"{item.store}/{item.key.removesuffix(suffix)}-{item.checksum[:16]}{suffix}"


def part_path(snapshot: str, part: str) -> str:
    return f"snapshots/{snapshot}.{part}"


def _access(settings: Settings) -> S3Access:
    """The archive's keys are never sent to another service."""
    access = S3Access.of(settings)
    if settings.backup_s3_endpoint not in ("", access.endpoint):
        access = S3Access(endpoint=settings.backup_s3_endpoint)
    keys = settings.backup_s3_access_key, settings.backup_s3_secret_key
    key, secret = (one.get_secret_value() for one in keys)
    if key or secret:
        access = replace(access, access_key=key, secret_key=secret)
    return replace(access, region=settings.backup_s3_region or access.region)


def _seal(facts: dict[str, object]) -> str:
    return blake3(json.dumps(facts, sort_keys=True).encode()).hexdigest()


class Vault:
    def __init__(self, place: str, settings: Settings, scratch: Path) -> None:
        if not place.strip() or (not is_s3(place) and re.match(r"\w+://", place)):
            raise FilmroomError("a backup is in a folder, or in s3://BUCKET/PREFIX")
        self.folder = None
        if not is_s3(place):
            self.folder = Path(os.path.abspath(os.path.expanduser(place)))  # noqa: PTH100, PTH111
        self.access = _access(settings)
        self.store = open_store(self.folder or place, self.access, scratch)
        self.location = self.store.location
        # The ledger is in order of arrival, so a bucket is listed a month at a time.
        self._listed = lru_cache(8)(lambda prefix: set(self.store.keys(prefix)))

    def owner(self) -> str | None:
        """The family of the archive whose backup this is, or None if it is no backup."""
        try:
            return str(self.label()["archive"])
        except (NotFoundError, DamagedObjectError) as error:
            for manifest in self.manifests():
                return family_of(manifest.archive)
            if isinstance(error, NotFoundError):
                return None
            raise

    def label(self) -> dict[str, Any]:
        label = self._read(LABEL)
        if label["format"] > FORMAT:
            raise FilmroomError(f"{self.location} was written by a newer Filmroom; upgrade first")
        return label

    def write_label(self, mark: str, latest: str = "") -> None:
        """It names the latest snapshot, or the loss of that one's manifest would go unseen."""
        facts = {"format": FORMAT, "archive": family_of(mark), "latest": latest, "about": _ABOUT}
        self._write(LABEL, facts)

    def _read(self, path: str) -> dict[str, Any]:
        with using(self.location):
            try:
                with self.store.open(path) as file:
                    content = file.read(1 << 20)
            except (FileNotFoundError, NotADirectoryError):
                raise NotFoundError(f"{self.location}/{path} is missing") from None
        with suppress(ValueError, KeyError, TypeError, AttributeError):
            facts = json.loads(content)
            if facts.pop("seal") == _seal(facts):
                return dict(facts)
        raise DamagedObjectError(f"{self.location}/{path} is damaged")

    def _write(self, path: str, facts: dict[str, Any]) -> None:
        self.store.write(path, json.dumps(facts | {"seal": _seal(facts)}, indent=1).encode())

    def holds(self, item: Item) -> bool:
        """By its name, and in a folder by its size. It reads nothing."""
        path = path_of(item)
        if self.folder is None:
            return path in self._listed("/".join(path.split("/")[:-1][:3]))
        try:
            return os.stat(f"{self.location}/{path}").st_size == item.size  # noqa: PTH116 (speed)
        except OSError:
            return False

    def forget_listings(self) -> None:
        self._listed.cache_clear()

    def snapshots(self) -> list[str]:
        """Those that are complete, newest first. They are numbered, as a clock may be wrong."""
        found = (_SNAPSHOT.fullmatch(key) for key in self.store.keys("snapshots"))
        return sorted((match[1] for match in found if match), reverse=True)

    def require_snapshots(self) -> list[str]:
        if self.owner() is None and not self.snapshots():
            raise NotFoundError(f"{self.location} holds no Filmroom backup")
        if not (names := self.snapshots()):
            if latest := self.label()["latest"]:
                raise DamagedObjectError(
                    f"{self.location}/{part_path(latest, MANIFEST)} is missing"
                )
            raise NotFoundError(f"no backup to {self.location} has been completed")
        return names

    def manifest(self, name: str) -> Manifest:
        facts = self._read(path := part_path(name, MANIFEST))
        if facts["name"] != name:
            raise DamagedObjectError(f"{self.location}/{path} is damaged")
        return Manifest(**{field.name: facts[field.name] for field in fields(Manifest)})

    def manifests(self) -> Iterator[Manifest]:
        """Those that are sound, newest first."""
        for name in self.snapshots():
            with suppress(DamagedObjectError, NotFoundError):
                yield self.manifest(name)

    def of_other_copies(self, mark: str) -> list[str]:
        """The snapshots that may hold what the archive with this mark never had."""
        return [m.name for m in self.manifests() if not descends(mark, m.archive, m.taken_at)]

    def complete(self, manifest: Manifest) -> None:
        self._write(part_path(manifest.name, MANIFEST), asdict(manifest))
        self.write_label(manifest.archive, manifest.name)

    def fetch(self, manifest: Manifest, part: str, folder: Path | None) -> None:
        """Without a folder it only checks."""
        path, target = part_path(manifest.name, part), FileStore(folder) if folder else None
        item = Item("snapshots", part, *manifest.parts[part])
        if fault := transfer(item, self.store, path, target, part):
            raise DamagedObjectError(f"{self.location}/{path} is damaged: {fault}")

    def items(self, manifest: Manifest, *, objects: bool = True) -> Iterator[Item]:
        self.fetch(manifest, LISTING, None)
        with (
            using(self.location),
            self.store.open(part_path(manifest.name, LISTING)) as file,
            gzip.open(file) as lines,
        ):
            for line in lines:
                item = Item(*json.loads(line))
                if item.store == "objects" and not objects:
                    return  # they come last
                yield item
