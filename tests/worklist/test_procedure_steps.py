"""MPPS, with pynetdicom as the device."""

import pytest
from pydicom.uid import generate_uid
from pynetdicom import evt
from pynetdicom.sop_class import ModalityPerformedProcedureStep as MPPS
from support.dimse import associated
from support.samples import make_instance, store
from support.worklist import STEP_ID, ask, entry, item, place

from filmroom.archive.archive import Archive
from filmroom.scp.server import listen


@pytest.fixture
def device(server):
    with associated(server, MPPS) as association:
        yield association


def begin(device, *orders, uid, status="IN PROGRESS"):
    steps = [item(StudyInstanceUID=o.study_uid, **{STEP_ID: o.step_id}) for o in orders]
    attributes = item(PatientID="SAMPLE-1", ScheduledStepAttributesSequence=steps or [item()])
    if status:
        attributes.PerformedProcedureStepStatus = status
    return device.send_n_create(attributes, MPPS, uid)[0].Status


def end(device, uid, status="COMPLETED", **more):
    return device.send_n_set(item(PerformedProcedureStepStatus=status, **more), MPPS, uid)[0]


def states(archive, *orders):
    return [archive.orders.get(order.id).state for order in orders]


def test_a_step_moves_its_orders_and_outlives_the_server(archive, server, device):
    one, two = place(archive), place(archive, Modality="DX")
    other = place(archive, StudyInstanceUID=one.study_uid, **{STEP_ID: "LATER"})
    assert begin(device, one, two, uid=(uid := generate_uid())) == 0
    store(archive, make_instance(StudyInstanceUID=two.study_uid))
    assert states(archive, one, two, other) == ["in progress", "in progress", "scheduled"]
    assert len(ask(server, entry(ScheduledProcedureStepStatus="STARTED"))[0]) == 2
    with Archive(archive.settings) as again, listen(again) as second, associated(second, MPPS) as a:
        assert end(a, uid).Status == 0
    assert states(archive, one, two, other) == ["completed", "completed", "scheduled"]
    assert archive.orders.get(two.id).study_key


def test_a_discontinued_order_stays_listed_and_can_be_done_again(archive, server, device):
    order, first, second = place(archive), generate_uid(), generate_uid()
    begin(device, order, uid=first)
    why = {"PerformedProcedureStepDiscontinuationReasonCodeSequence": [item(CodeMeaning="Moved")]}
    end(device, first, "DISCONTINUED", **why)
    store(archive, make_instance(StudyInstanceUID=order.study_uid))
    assert archive.orders.get(order.id).reason == "Discontinued at SAMPLE_XRAY: Moved"
    assert len(ask(server, item(PatientID=""))[0]) == 1
    begin(device, order, uid=second)
    end(device, second)
    assert states(archive, order) == ["completed"]


def test_a_step_does_not_undo_what_a_user_decided(archive, device):
    order, uid = place(archive), generate_uid()
    begin(device, order, uid=uid)
    archive.orders.cancel(order.id, by="test")
    assert end(device, uid).Status == 0 and states(archive, order) == ["cancelled"]


def test_statuses(archive, device):
    order, uid = place(archive), generate_uid()
    assert begin(device, uid=uid, status="COMPLETED") == 0x0106
    assert begin(device, uid=uid, status=None) == 0x0120
    assert end(device, uid).Status == 0x0112
    assert [begin(device, uid=uid) for _ in range(2)] == [0, 0x0111]
    assert [end(device, uid, s).Status for s in ("DONE", "IN PROGRESS", "COMPLETED")] == [
        0x106,
        0,
        0,
    ]
    late = end(device, uid)
    assert (late.Status, late.ErrorID) == (0x0110, 0xA710)
    assert states(archive, order) == ["scheduled"]


def test_a_step_without_a_uid_is_given_one(archive, device):
    received, order = [], place(archive)
    device.bind(evt.EVT_DIMSE_RECV, lambda event: received.append(event.message.command_set))
    assert begin(device, order, uid=None) == 0
    assert end(device, received[0].AffectedSOPInstanceUID).Status == 0
    assert states(archive, order) == ["completed"]
