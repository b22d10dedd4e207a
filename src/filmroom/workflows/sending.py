"""Sends studies to peers in the background, and keeps track of how far each has come."""

import logging
import secrets
import threading
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum

from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.devices import Device
from filmroom.archive.queries import Query, StoredInstance
from filmroom.errors import FilmroomError, LimitError, NotFoundError
from filmroom.net.peer import Peer
from filmroom.net.store_client import Outgoing
from filmroom.workflows.peers import outgoing_instance, peer_of, send
from filmroom.workflows.reporting.casefile import without_old_measurements

_KEPT, _MAX_RUNNING = 1000, 16


class State(StrEnum):
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"


@dataclass
class Sending:
    id: str
    study_key: str
    to: str
    total: int
    # Of the instances that have not arrived yet, how many are images.
    images_left: int
    sent: int = 0
    state: State = State.RUNNING
    # Each reason for a failure or a warning, and how many instances it applied to.
    problems: Counter[str] = field(default_factory=Counter)
    # Empty for the whole study.
    part: tuple[StoredInstance, ...] = ()


def saved_peers(archive: Archive) -> list[Device]:
    return [device for device in archive.devices.all() if device.name and device.port]


class Sendings:
    """In memory only: after a restart, nothing claims that an unfinished one succeeded."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._known: dict[str, Sending] = {}
        self._lock = threading.Lock()

    def start(self, study_key: str, to: str, part: Sequence[StoredInstance] = ()) -> Sending:
        """The study, or a `part` of it, to a saved peer by its name.

        Asking again while it runs gives the same one.
        """
        peers = {(device.name or "").casefold(): device for device in saved_peers(self._archive)}
        if (device := peers.get(to.strip().casefold())) is None:
            raise FilmroomError(f"no saved device with a port is called {to!r}")
        peer = peer_of(device)
        found = self._archive.index.instances(Query(Level.IMAGE, exact={"study_key": [study_key]}))
        found = list(part) or without_old_measurements(found)
        if not found:
            raise NotFoundError("there is no such study, or it has nothing left to send")
        sending = Sending(
            secrets.token_hex(12),
            study_key,
            device.name or "",
            len(found),
            sum(one.frames > 0 for one in found),
            part=tuple(part),
        )
        with self._lock:
            running = [one for one in self._known.values() if one.state is State.RUNNING]
            for one in running:
                if (one.study_key, one.to, one.part) == (study_key, sending.to, sending.part):
                    return one
            if len(running) >= _MAX_RUNNING:
                raise LimitError(f"{_MAX_RUNNING} studies are being sent; wait for one to finish")
            self._known[sending.id] = sending
            if len(self._known) > _KEPT:
                del self._known[next(k for k, one in self._known.items() if one not in running)]
        items = {outgoing_instance(self._archive, instance): instance for instance in found}
        threading.Thread(
            target=self._run, args=(sending, peer, items), name="sending", daemon=True
        ).start()
        return sending

    def get(self, sending_id: str) -> Sending:
        if (sending := self._known.get(sending_id)) is None:
            raise NotFoundError(
                "Filmroom was restarted since, so it does not know whether this study arrived; "
                "send it again"
            )
        return sending

    def _run(self, sending: Sending, peer: Peer, items: dict[Outgoing, StoredInstance]) -> None:
        try:
            for result in send(self._archive, peer, items):
                sending.sent += result.stored
                sending.images_left -= result.stored and items[result.item].frames > 0
                if result.problem:
                    # A new counter, as a page may be reading the old one.
                    sending.problems = sending.problems + Counter([result.problem])
        except Exception:
            logging.getLogger(__name__).exception("Sending failed")
            sending.problems = sending.problems + Counter(["Filmroom met a fault of its own"])
        sending.state = State.DONE if sending.sent == sending.total else State.FAILED
