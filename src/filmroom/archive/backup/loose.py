"""Films and the outbox: files that the ledger does not list, and that carry their own checksums."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress

from sqlalchemy import select

from filmroom.archive.archive import Archive
from filmroom.archive.backup.copying import Item, describe, transfer
from filmroom.archive.backup.vault import Vault, path_of
from filmroom.archive.films import Films
from filmroom.archive.outbox import Outbox
from filmroom.archive.station_schema import outbox
from filmroom.errors import DamagedObjectError, NotFoundError

# Smaller files are labels and marks, which are read each time in case they were rewritten.
_SETTLED_BYTES = 16 * 1024
_PASSES = 4


def loose_stores(archive: Archive) -> list[str]:
    return [name for name in archive.stores if name != "objects"]


def unit_of(key: str) -> str:
    """The film or the exposure that a file is part of."""
    return key.partition(".")[0]


def units(keys: Iterable[str]) -> dict[str, set[str]]:
    found = defaultdict(set)
    for key in keys:
        found[unit_of(key)].add(key)
    return dict(sorted(found.items()))


def _outbox_faults(archive: Archive, unit: str) -> list[str]:
    try:
        with suppress(NotFoundError), Outbox(archive).open(unit):
            pass
    except DamagedObjectError as error:
        if archive.stores["outbox"].size(f"{unit}.dcm") is not None:  # else it was delivered
            return [f"the exposure {unit}.dcm in the outbox: {error}"]
    return []


# Each fault names its file.
CHECKS: dict[str, Callable[[Archive, str], list[str]]] = {
    "films": lambda archive, unit: Films(archive).damage(unit),
    "outbox": _outbox_faults,
}


def faults_of(archive: Archive, store: str, unit: str, *, was_whole: bool = False) -> list[str]:
    """A film without its label is still being printed, unless it is known that it `was_whole`."""
    return CHECKS[store](archive, unit) or (_loss(archive, store, unit) if was_whole else [])


def _loss(archive: Archive, store: str, unit: str) -> list[str]:
    if archive.stores[store].size(key := main_file(store, unit)) is not None:
        return []
    if store == "films":
        return [] if Films(archive).is_erased(unit) else [f"the film's label {key} is missing"]
    return [f"the exposure {key} in the outbox is missing"] if unit in _waiting(archive) else []


def main_file(store: str, unit: str) -> str:
    return f"{unit}.label" if store == "films" else f"{unit}.dcm"


def _waiting(archive: Archive) -> set[str]:
    with archive.database.reading() as db:
        return set(db.scalars(select(outbox.c.key).where(outbox.c.delivered_at.is_(None))))


def once_whole(archive: Archive, store: str) -> set[str]:
    """Those that the index knows of, whether or not the store still has them."""
    recorded = {one.key for one in archive.safety.damaged(store=store)}
    return recorded | _waiting(archive) if store == "outbox" else recorded


class LooseCopy:
    """Brings a backup's copy of one store up to date."""

    def __init__(
        self,
        archive: Archive,
        vault: Vault,
        name: str,
        earlier: Iterable[Item],
        is_kept: Callable[[Item], bool],
    ) -> None:
        self._archive, self._vault, self._name, self._is_kept = archive, vault, name, is_kept
        self._store = archive.stores[name]
        self._earlier: dict[str, dict[str, Item]] = defaultdict(dict)
        for item in earlier:
            if item.store == name:
                self._earlier[unit_of(item.key)][item.key] = item
        self._seen: dict[str, set[str]] = {}
        self._taken: dict[str, list[Item]] = {}
        self.copied = 0
        # By unit: damage in the archive, and those of which the backup has no sound copy.
        self.damage: dict[str, str] = {}
        self.lacking: set[str] = set()

    @property
    def items(self) -> list[Item]:
        return [item for items in self._taken.values() for item in items]

    def update(self) -> None:
        """Until it holds still, as a film that is being printed or filed changes several files."""
        describe(self._store, self._name, ".probe")  # a forbidden folder is listed as empty
        for _ in range(_PASSES):
            if (now := units(self._store.keys())) == self._seen:
                break
            self._taken = {
                unit: self._taken[unit] if self._seen.get(unit) == keys else self._take(unit, keys)
                for unit, keys in now.items()
            }
            self._seen = now
        for unit in self._earlier.keys() - self._seen.keys():  # erased, delivered or lost
            self._taken[unit] = self._take(unit, set())

    def add_new(self) -> None:
        for unit, keys in units(self._store.keys()).items():
            if unit not in self._seen:
                self._taken[unit], self._seen[unit] = self._take(unit, keys), keys

    def _take(self, unit: str, keys: set[str]) -> list[Item]:
        before = {k: item for k, item in self._earlier.get(unit, {}).items() if self._is_kept(item)}
        found = (self._as_it_is(key, before.get(key)) for key in sorted(keys))
        now = {item.key: item for item in found if item}
        if now and now == before:
            return list(now.values())
        was_whole = main_file(self._name, unit) in self._earlier.get(unit, ())
        faults = faults_of(self._archive, self._name, unit, was_whole=was_whole)
        if faults:
            self.damage[unit] = "; ".join(faults)
            if before.keys() < now.keys() or not before:
                self.lacking.add(unit)
            if before:
                return list(before.values())
            # What is sound of it is still worth having.
            now = {key: item for key, item in now.items() if key not in self.damage[unit]}
        return [item for item in now.values() if item == before.get(item.key) or self._copy(item)]

    def _as_it_is(self, key: str, before: Item | None) -> Item | None:
        if before and before.size > _SETTLED_BYTES and self._store.size(key) == before.size:
            return before
        return describe(self._store, self._name, key)

    def _copy(self, item: Item) -> bool:
        """False if it has changed meanwhile, which the next pass sees."""
        is_copied = not transfer(item, self._store, item.key, self._vault.store, path_of(item))
        self.copied += is_copied
        return is_copied
