"""Made-up orders, and worklist queries as pynetdicom and DCMTK make and answer them."""

from contextlib import contextmanager

from pydicom import Dataset
from pynetdicom.sop_class import ModalityWorklistInformationFind

from filmroom.net.peer import Peer
from support.dimse import associated
from support.peers import dcmtk_path
from support.servers import LOOPBACK, free_port, running

STATION, STEP_ID = "ScheduledStationAETitle", "ScheduledProcedureStepID"
DATE, TIME = "ScheduledProcedureStepStartDate", "ScheduledProcedureStepStartTime"


def item(**keywords):
    dataset = Dataset()
    for keyword, value in keywords.items():
        setattr(dataset, keyword, value)
    return dataset


def entry(**keywords):
    """An order or a query, with the step's keywords put into its sequence."""
    step = {k: keywords.pop(k) for k in list(keywords) if k.startswith("Sched") or k == "Modality"}
    return item(ScheduledProcedureStepSequence=[item(**step)], **keywords)


def sample_order(**keywords):
    return entry(**{"PatientName": "Sample^Rex", "PatientID": "SAMPLE-1"} | keywords)


def place(archive, **keywords):
    (order,) = archive.orders.add_all([sample_order(**keywords)], by="test").added
    return order


def ask(server, query, **options):
    """The answers, and the final status."""
    model = ModalityWorklistInformationFind
    with associated(server, (model, "1.2.840.10008.1.2"), **options) as association:
        *pending, (final, _) = association.send_c_find(query, model)
    return [answer for _, answer in pending], final.Status


@contextmanager
def wlmscpfs(folder):
    """DCMTK's worklist server, for the `.wl` files in a folder whose name is its AE title."""
    port = free_port()
    (folder / "lockfile").touch()
    command = [dcmtk_path("wlmscpfs"), "--single-process", "-dfp", folder.parent, port]
    with running(command, folder.parent / "log.txt", port):
        yield Peer(folder.name, LOOPBACK, port)
