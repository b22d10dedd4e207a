"""Runs an archive's jobs step by step, and a peer whose answers a test decides."""

from contextlib import contextmanager

from pynetdicom import AE, ALL_TRANSFER_SYNTAXES, evt
from sqlalchemy import update

from filmroom.archive.devices import Device
from filmroom.archive.job_schema import jobs
from filmroom.archive.jobs import Jobs
from filmroom.workflows.forwarding.sorting import sort_arrivals
from filmroom.workflows.jobs import attempt
from support.dimse import DX
from support.servers import LOOPBACK, free_port

KINDS = ("forwarding", "sending", "printing")


def save_peer(archive, name, peer):
    device = Device(name=name, ae_title=peer.ae_title, host=peer.host, port=peer.port)
    return archive.devices.save(device)


def let_time_pass(archive):
    """Ends every pause, and every lease."""
    with archive.database.writing() as db:
        db.execute(update(jobs).values(due_at=0, held_until=0))


def work(archive):
    """One attempt at each job that is open."""
    sort_arrivals(archive)
    let_time_pass(archive)
    tried = []
    while job := Jobs(archive.database).claim(KINDS, but=tried):
        attempt(archive, job)
        tried.append(job.id)


class Pacs:
    """pynetdicom, which takes only radiographs, and is down until it is `running`."""

    def __init__(self, ae_title="PACS"):
        self.ae_title, self.host, self.port = ae_title, LOOPBACK, free_port()
        self.got, self.answer = [], lambda uid: 0

    @contextmanager
    def running(self):
        entity = AE(self.ae_title)
        entity.add_supported_context(DX, ALL_TRANSFER_SYNTAXES)
        handlers = [(evt.EVT_C_STORE, self._store)]
        server = entity.start_server((self.host, self.port), block=False, evt_handlers=handlers)
        try:
            yield self
        finally:
            server.shutdown()

    def _store(self, event):
        uid = event.request.AffectedSOPInstanceUID
        if not (status := self.answer(uid) or 0):
            self.last = event.dataset
            self.got.append(uid)
        return status


def uids(*instances):
    return [one.SOPInstanceUID for one in instances]
