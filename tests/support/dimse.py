"""pynetdicom as a device, sending and receiving data sets byte for byte."""

from contextlib import contextmanager
from io import BytesIO

from pydicom import Dataset
from pynetdicom import AE, build_context, build_role, evt
from pynetdicom.dimse_primitives import C_STORE
from pynetdicom.pdu import A_ASSOCIATE_RJ
from pynetdicom.sop_class import (
    StudyRootQueryRetrieveInformationModelFind,
    StudyRootQueryRetrieveInformationModelGet,
    StudyRootQueryRetrieveInformationModelMove,
)

from support.samples import encoded

FIND = StudyRootQueryRetrieveInformationModelFind
MOVE = StudyRootQueryRetrieveInformationModelMove
GET = StudyRootQueryRetrieveInformationModelGet
DX, EXPLICIT = "1.2.840.10008.5.1.4.1.1.1.1", "1.2.840.10008.1.2.1"


def keep_responses(association):
    """pynetdicom's background thread polls the same queue, and can take a quick one for itself."""
    take = association.dimse.get_msg
    association.dimse.get_msg = lambda block=False: take(block) if block else (None, None)


def _note_rejection(event):
    """pynetdicom takes a rejection that comes very quickly for a failure to connect."""
    if isinstance(event.pdu, A_ASSOCIATE_RJ):
        event.assoc.is_rejected = True
        event.assoc.acceptor.primitive = event.pdu.to_primitive()


@contextmanager
def associated(server, *contexts, ae_title="SAMPLE_XRAY", called="FILMROOM", **options):
    """A context is a SOP class, or a SOP class and its syntaxes."""
    built = [build_context(*c) if isinstance(c, tuple) else build_context(c) for c in contexts]
    handlers = [*options.pop("evt_handlers", ()), (evt.EVT_PDU_RECV, _note_rejection)]
    association = AE(ae_title).associate(
        "127.0.0.1", server.port, built, called, evt_handlers=handlers, **options
    )
    keep_responses(association)
    try:
        yield association
    finally:
        association.release()


def store_bytes(association, context, sop_instance, content):
    """The response, or None. `send_c_store` would parse the data set and encode it anew."""
    request = C_STORE()
    request.MessageID, request.Priority = 1, 0
    request.AffectedSOPClassUID = context.abstract_syntax
    request.AffectedSOPInstanceUID = sop_instance
    request.DataSet = BytesIO(content)
    association.dimse.send_msg(request, context.context_id)
    return association.dimse.get_msg(block=True)[1]


def send(server, *instances, **options):
    """The statuses."""
    with associated(server, (DX, EXPLICIT), **options) as association:
        (context,) = association.accepted_contexts
        return [
            store_bytes(association, context, i.SOPInstanceUID, encoded(i)).Status
            for i in instances
        ]


def identifier(level, **keys):
    request = Dataset()
    request.QueryRetrieveLevel = level
    request.update(keys)
    return request


def image_keys(instance):
    uids = ("StudyInstanceUID", "SeriesInstanceUID", "SOPInstanceUID")
    return identifier("IMAGE", **{keyword: instance.get(keyword) for keyword in uids})


def find(server, level, **keys):
    with associated(server, FIND) as association:
        *matches, (final, _) = association.send_c_find(identifier(level, **keys), FIND)
    assert final.Status == 0
    return [match for _, match in matches]


@contextmanager
def getting(server, *contexts, on_store=lambda event: 0):
    """Yields the association, and the list that takes each arriving data set's bytes."""
    received = []

    def handle(event):
        received.append(event.request.DataSet.getvalue())
        return on_store(event)

    contexts = contexts or [(DX, EXPLICIT)]
    roles = [build_role(sop_class, scp_role=True) for sop_class in {c[0] for c in contexts}]
    handlers = [(evt.EVT_C_STORE, handle)]
    with associated(server, GET, *contexts, ext_neg=roles, evt_handlers=handlers) as association:
        yield association, received


def get(server, request, *contexts):
    """The data sets, the final status, and its identifier."""
    with getting(server, *contexts) as (association, received):
        *_, (final, failures) = association.send_c_get(request, GET)
    return received, final, failures
