"""The background check: reads everything again, slowly, and records what is damaged."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from filmroom.archive.archive import Archive
from filmroom.archive.backup.copying import (
    Item,
    describe,
    items_among,
    ledger,
    ledger_size,
    transfer,
    using,
)
from filmroom.archive.backup.loose import faults_of, loose_stores, once_whole, units
from filmroom.archive.backup.state import CheckProgress
from filmroom.archive.backup.verifying import named_damage
from filmroom.errors import FilmroomError, UnreachableError

# Finding a small file costs about as much as reading this.
_LEAST_BYTES = 64 * 1024


def is_due(archive: Archive) -> bool:
    state, days = archive.safety.check(), archive.settings.check_every_days
    if state.started_at is not None:
        return True
    if state.finished_at is None:
        return next(ledger(archive.database), None) is not None
    return abs(time.time() - state.finished_at) > days * 86400


def check_some(archive: Archive, rest: Callable[[int], bool]) -> None:
    """Goes on from where it stopped. `rest` is told the bytes read, and says whether to go on."""
    state = replace(archive.safety.check(), problem="")
    if state.started_at is None:
        total = ledger_size(archive.database)
        state = CheckProgress(total=total, started_at=time.time(), finished_at=state.finished_at)
    try:
        for reached, size in _steps(archive, state):
            state = reached
            if not rest(max(size, _LEAST_BYTES)):
                break
        else:
            state = CheckProgress(done=state.done, total=state.done, finished_at=time.time())
    except FilmroomError as error:
        state = replace(state, problem=str(error))
    archive.safety.note_check(state)


def _steps(archive: Archive, state: CheckProgress) -> Iterator[tuple[CheckProgress, int]]:
    known = {(one.store, one.key) for one in archive.safety.damaged()}
    for number, item in ledger(archive.database, state.last_object):
        _check_object(archive, item, ("objects", item.key) in known)
        done = state.done + 1
        state = replace(state, last_object=number, done=done, total=max(state.total, done))
        yield state, item.size
    for name in sorted(loose_stores(archive)):
        store, whole = archive.stores[name], once_whole(archive, name)
        held = units(store.keys())
        for unit in sorted(held.keys() | whole):
            if f"{name}/{unit}" > state.last_film:
                with using(store.location):
                    size = sum(store.size(key) or 0 for key in held.get(unit, ()))
                    _check_unit(archive, name, unit, unit in whole)
                state = replace(state, last_film=f"{name}/{unit}")
                yield state, size


def _check_object(archive: Archive, item: Item, is_known: bool) -> None:
    if transfer(item, archive.store, item.key):
        _require_store(archive)
        # Once more, as the store may have been away for just that moment.
        if fault := transfer(item, archive.store, item.key):
            if not archive.bin.emptied_among([item.key]):
                found = {item.key: named_damage(archive.database, item, fault)}
                archive.safety.note_damage("objects", found)
            return
    if is_known:
        archive.safety.note_damage("objects", {}, [item.key])


def _check_unit(archive: Archive, name: str, unit: str, was_whole: bool) -> None:
    if faults := faults_of(archive, name, unit, was_whole=was_whole):
        # A film takes any failure to read for damage. This raises for those that are not.
        for key in units(archive.stores[name].keys()).get(unit, ()):
            describe(archive.stores[name], name, key)
        archive.safety.note_damage(name, {unit: "; ".join(faults)})
    else:
        archive.safety.note_damage(name, {}, [unit])


def _require_store(archive: Archive) -> None:
    if next(archive.store.keys(), None) is None:
        raise UnreachableError(f"{archive.store.location} is empty; is its drive connected?")


def check_suspects(archive: Archive) -> None:
    """Records the damage that someone met while opening an image."""
    for item in items_among(archive.database, archive.images.checked.take_suspects()):
        _check_object(archive, item, is_known=False)


def recheck_damage(archive: Archive) -> None:
    """Forgets what has been mended since, as by sending an image again."""
    recorded = archive.safety.damaged(100)
    for item in items_among(archive.database, [one.key for one in recorded]):
        if not transfer(item, archive.store, item.key):
            archive.safety.note_damage("objects", {}, [item.key])
    for one in recorded:
        if one.store != "objects":
            _check_unit(archive, one.store, one.key, was_whole=True)
