"""Empties the outbox. An exposure leaves it only when its peer has confirmed it."""

import logging
import threading
import time
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from filmroom.archive.archive import Archive
from filmroom.archive.locks import locked
from filmroom.archive.outbox import Entry, Outbox
from filmroom.dicom import part10
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.errors import ConflictError, FilmroomError, StorageError
from filmroom.net.store_client import Outgoing, StoreResult
from filmroom.workflows.peers import find_peer, send

_log = logging.getLogger(__name__)

FIRST_PAUSE, LONGEST_PAUSE = 2.0, 300.0
# Other processes add to the outbox too, and cannot wake this one.
_LOOK_SECONDS = 1.0
# Each look lists the store, and S3 services charge for that.
_SHARED_LOOK_SECONDS = 5.0
# How long a command waits for another process to finish with a peer.
_PATIENCE_SECONDS = 10.0
# The words of `filmroom.net` for a peer that was reached and said no, without giving a status.
_REFUSALS = ("rejected the association", "did not agree to receive", "does not take")


def pause_after(attempts: int) -> float:
    return min(LONGEST_PAUSE, FIRST_PAUSE * 2.0 ** min(attempts - 1, 32))


def pending(archive: Archive) -> list[Entry]:
    return [entry for entry in Outbox(archive).entries() if not entry.delivered_at]


def deliver_now(archive: Archive, keys: Collection[str] | None = None) -> None:
    """One attempt for these entries, or for all, whether or not their pause is over."""
    chosen = [entry for entry in pending(archive) if keys is None or entry.key in keys]
    for destination in dict.fromkeys(entry.destination for entry in chosen):
        with _turn(archive, destination) as is_ours:
            if is_ours:
                _attempt(archive, destination, {entry.key for entry in chosen})


def deliver_with(archive: Archive, key: str) -> Entry:
    """A new entry, with all that waits for the same peer and whatever else is due."""
    outbox = Outbox(archive)
    destination = outbox.get(key).destination
    waiting = pending(archive)
    deliver_now(archive, [one.key for one in waiting if one.destination == destination])
    deliver_now(archive, [o.key for o in waiting if o.destination != destination and _is_due(o)])
    return outbox.get(key)


def hurry(archive: Archive, key: str, to: str = "") -> None:
    """Ends an entry's pause, and with `to` gives it another peer."""
    if not to:
        Outbox(archive).note(Outbox(archive).get(key).key, due_at=0)
        return
    find_peer(archive, to)
    with _held(archive, key) as outbox:
        outbox.redirect(key, to.strip())


def withdraw(archive: Archive, key: str, path: Path) -> bool:
    """Moves an exposure into a new file, damaged or not. False if its file is missing."""
    from filmroom.capture.files import write_new

    with _held(archive, key) as outbox:
        if (content := outbox.content(key)) is not None:
            write_new(path, content)
        outbox.forget(key)
    return content is not None


@contextmanager
def _held(archive: Archive, key: str) -> Iterator[Outbox]:
    outbox = Outbox(archive)
    with _turn(archive, outbox.get(key).destination) as is_ours:
        if not is_ours:
            raise ConflictError("this exposure is being sent just now; try again in a moment")
        if outbox.get(key).delivered_at:
            raise ConflictError("this exposure has been delivered already")
        yield outbox


def _turn(
    archive: Archive, destination: str, patience: float = _PATIENCE_SECONDS
) -> AbstractContextManager[bool]:
    """Whether nobody else is calling this peer."""
    return locked(archive, f"outbox {destination}", patience)


def _is_due(entry: Entry) -> bool:
    # The second case is a clock that has been set back.
    return not 0 < entry.due_at - time.time() <= LONGEST_PAUSE


def _attempt(archive: Archive, destination: str, keys: Collection[str] | None) -> None:
    """During the destination's turn. Without `keys`, whatever is due."""
    outbox, items = Outbox(archive), dict[Outgoing, Entry]()
    for entry in pending(archive):
        is_wanted = _is_due(entry) if keys is None else entry.key in keys
        if entry.destination != destination or not is_wanted:
            continue
        try:
            item, peer = _outgoing(outbox, entry.key), find_peer(archive, destination)
        except FilmroomError as error:
            _postpone(outbox, entry, str(error), refused=False)
        else:
            items[item] = entry
    for result in send(archive, peer, items) if items else ():
        if result.stored:
            outbox.delivered(items[result.item], result.problem)
        else:
            _postpone(outbox, items[result.item], result.problem, refused=_is_refusal(result))


def _is_refusal(result: StoreResult) -> bool:
    return result.status is not None or any(words in result.problem for words in _REFUSALS)


def _postpone(outbox: Outbox, entry: Entry, problem: str, *, refused: bool) -> None:
    attempts = entry.attempts + 1
    due_at = time.time() + pause_after(attempts)
    outbox.note(entry.key, attempts=attempts, due_at=due_at, problem=problem, refused=refused)


def _outgoing(outbox: Outbox, key: str) -> Outgoing:
    @contextmanager
    def opener() -> Iterator[EncodedDataSet]:
        with outbox.open(key) as file:
            yield file.data

    with outbox.open(key) as file:
        sop_class, sop_instance = map(file.meta_text, (part10.SOP_CLASS, part10.SOP_INSTANCE))
    return Outgoing(sop_class, sop_instance, file.data.transfer_syntax, opener)


@contextmanager
def delivering(archive: Archive) -> Iterator[None]:
    """Delivers in the background for as long as the block lasts."""
    stop = threading.Event()
    watcher = threading.Thread(target=_watch, args=(archive, stop), name="outbox", daemon=True)
    watcher.start()
    try:
        yield
    finally:
        stop.set()
        watcher.join()


def _watch(archive: Archive, stop: threading.Event) -> None:
    """A thread for each peer, so that a silent one holds up no other."""
    couriers: dict[str, threading.Thread] = {}
    pause = 0.0
    while not stop.wait(pause):
        try:
            due = {entry.destination for entry in pending(archive) if _is_due(entry)}
        except StorageError as error:
            _log.warning("The outbox cannot be read: %s", error)
            pause = 5
            continue
        except Exception:
            _log.exception("The outbox cannot be read")
            pause = 30
            continue
        pause = _SHARED_LOOK_SECONDS if archive.settings.is_shared else _LOOK_SECONDS
        couriers = {name: thread for name, thread in couriers.items() if thread.is_alive()}
        for name in due - couriers.keys():
            couriers[name] = threading.Thread(
                target=_carry, args=(archive, name, stop), name="courier", daemon=True
            )
            couriers[name].start()


def _carry(archive: Archive, destination: str, stop: threading.Event) -> None:
    try:
        with _turn(archive, destination, 0) as is_ours:
            if is_ours:
                _attempt(archive, destination, None)
    except Exception:
        _log.exception("Delivering the outbox failed")
        stop.wait(30)  # its pause could not be noted, and the peer must not be flooded
