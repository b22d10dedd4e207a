"""The worklist as a device sees it, and what the device's page says of it."""

import struct
from io import BytesIO

import pytest
from pydicom.filereader import read_dataset
from starlette.testclient import TestClient
from support.worklist import DATE, STATION, STEP_ID, TIME, ask, entry, item, place, sample_order

from filmroom.archive.devices import Device
from filmroom.archive.worklist_log import LoggedQuery, WorklistLog
from filmroom.dicom import uids
from filmroom.dicom.fields import fields_of
from filmroom.errors import FilmroomError
from filmroom.net.client import connect, require_context
from filmroom.net.command import Command, CommandField
from filmroom.net.negotiation import Proposal
from filmroom.net.peer import Peer
from filmroom.web.app import create_app
from filmroom.workflows.worklist.answering import select
from filmroom.workflows.worklist.asking import ENTRY_KEYS, STEP_KEYS

STRANGER = Device(name=None, ae_title="SAMPLE_XRAY", host="127.0.0.1")


def saved(archive, **settings):
    device = Device(name="Room", ae_title="SAMPLE_XRAY", host="127.0.0.1", **settings)
    return archive.devices.save(device)


def latest(archive, device):
    return WorklistLog(archive.database).of_device(device.id)[0]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, "ABC"),
        ({"PatientName": "MULLER*"}, "A"),
        ({"PatientName": "sample^?ex^*^*"}, "B"),
        ({"PatientName": "山田*"}, "C"),
        ({"PatientName": "[ms]*"}, ""),
        ({"PatientName": "*a" * 30 + "*b"}, ""),
        ({"PatientID": "a"}, ""),
        ({STATION: "TWO"}, "AC"),
        ({STATION: "ON"}, "C"),
        ({"Modality": "US"}, "BC"),
        ({DATE: "-20260705"}, "A"),
        ({DATE: "20260706", TIME: "1000-1800"}, ""),
        ({DATE: "20260705-20260707", TIME: "1000-1800"}, "B"),
        ({TIME: "1900-0800"}, "BC"),
        ({TIME: "0930"}, "A"),
        ({"StudyInstanceUID": ["1.1", "1.3", "1.9"]}, "AC"),
        ({"PatientSpeciesDescription": "dog"}, "A"),
        ({"ScheduledProcedureStepStatus": "SCHEDULED"}, "ABC"),
        ({"ScheduledProtocolCodeSequence": [item(CodeValue="2", CodeMeaning="Two")]}, "B"),
        ({"ScheduledProtocolCodeSequence": [item(CodeValue="1", CodeMeaning="Two")]}, ""),
        ({"ScheduledProtocolCodeSequence": [item(CodeValue="")]}, "ABC"),
    ],
)
def test_matching(archive, keys, expected):
    codes = [item(CodeValue="1", CodeMeaning="One"), item(CodeValue="2", CodeMeaning="Two")]
    rows = [
        ("A", "Müller^Bello", "DX", ["ONE", "TWO"], "20260705", "093015", [], "Dog"),
        ("B", "Sample^Rex", "US", "ONE", "20260706", "0700", codes, ""),
        ("C", "Yamada^Pochi=山田^ポチ", "", "", "20260707", "190000", [], ""),
    ]
    names = ("PatientID", "PatientName", "Modality", STATION, DATE, TIME)
    names += ("ScheduledProtocolCodeSequence", "PatientSpeciesDescription")
    given = [
        sample_order(StudyInstanceUID=f"1.{number}", **dict(zip(names, row, strict=True)))
        for number, row in enumerate(rows, 1)
    ]
    archive.orders.add_all(given, by="test")
    found = select(archive, STRANGER, fields_of(entry(**keys)))
    assert "".join(order.patient_id for order in found.orders) == expected
    assert bool(found.why_empty) == (not expected)


def test_every_key_comes_back_and_no_required_one_is_empty(archive, server):
    place(archive, PatientID="", PatientSpeciesCodeSequence=[item(CodeMeaning="Felis catus")])
    query = item(**dict.fromkeys(ENTRY_KEYS))
    query.ScheduledProcedureStepSequence = [item(**dict.fromkeys(STEP_KEYS) | {"Modality": "DX"})]
    (answer,), status = ask(server, query)
    (step,) = answer.ScheduledProcedureStepSequence
    assert status == 0 and set(step.dir()) == set(STEP_KEYS) and set(ENTRY_KEYS) < set(answer.dir())
    assert (step.Modality, step.get(STATION)) == ("DX", "SAMPLE_XRAY")
    assert all(step.get(k) for k in (DATE, TIME, STEP_ID, "ScheduledProcedureStepDescription"))
    required = ("PatientID", "StudyInstanceUID", "RequestedProcedureID", "AccessionNumber")
    assert all(answer.get(keyword) for keyword in required)
    assert answer.PatientSpeciesCodeSequence[0].CodeMeaning == answer.PatientSpeciesDescription


def test_an_order_is_listed_whatever_its_date_until_it_is_closed(archive, server):
    old, done, cancelled = (place(archive, PatientID=n, **{DATE: "19990101"}) for n in "123")
    archive.orders.complete(done.id, by="test")
    archive.orders.cancel(cancelled.id, by="test")
    answers, _ = ask(server, item(PatientID="", ScheduledProcedureStepSequence=[]))
    assert [answer.PatientID for answer in answers] == [old.patient_id]
    assert answers[0].ScheduledProcedureStepSequence[0].get(DATE) == "19990101"


def exchange(server, content, *, cancel=False):
    """Sends bytes that no library would write. Returns the answers, and the final status."""
    proposal = Proposal(uids.WORKLIST_FIND, (uids.EXPLICIT_LITTLE,))
    with connect(Peer("FILMROOM", "127.0.0.1", server.port), [proposal]) as association:
        context, answers = require_context(association, uids.WORKLIST_FIND), []
        request = Command(CommandField.C_FIND_RQ, message_id=1, sop_class=uids.WORKLIST_FIND)
        association.send(context, request, content)
        if cancel:
            association.send(context, Command(CommandField.C_CANCEL_RQ, responds_to=1))
        while (response := association.receive().command).has_data:
            answers.append(read_dataset(BytesIO(association.read_data(1 << 20)), False, True))
    return answers, response.status


def element(tag, vr, value=b""):
    return struct.pack("<HH2sH", tag >> 16, tag & 0xFFFF, vr, len(value)) + value


def test_a_query_with_trudrs_printed_tags_and_vrs_gets_its_entries(archive, server):
    place(archive, Modality="DX", ScheduledProcedureStepDescription="Thorax")
    place(archive, Modality="US")
    step = element(0x00080060, b"CS", b"DX") + element(0x00080060, b"PN")
    step += element(0x00400006, b"LO") + element(0x00400007, b"SH")
    step += element(0x00400011, b"CS", b"SCHEDULED ") + element(0x00400020, b"LT")
    patient = element(0x00100010, b"PN") + element(0x00100030, b"DA") + element(0x00100030, b"DS")
    items = b"\xfe\xff\x00\xe0" + struct.pack("<I", len(step)) + step
    (answer,), status = exchange(server, patient + element(0x00400100, b"DS", items))
    assert status == 0 and answer.PatientName == "Sample^Rex"
    assert answer.ScheduledProcedureStepSequence[0].ScheduledProcedureStepDescription == "Thorax"
    assert len(exchange(server, patient + element(0x00400100, b"DS"))[0]) == 2


def test_a_query_can_be_cancelled(archive, server):
    archive.orders.add_all([sample_order(PatientID=str(n)) for n in range(150)], by="test")
    answers, status = exchange(server, element(0x00100020, b"LO"), cancel=True)
    assert status == 0xFE00 and len(answers) < 150


@pytest.mark.parametrize(
    ("setting", "name", "declared", "sent"),
    [
        ("", "Müller^Rex", "ISO_IR 100", "Müller^Rex"),
        ("", "Иванов^Рекс", "ISO_IR 192", "Иванов^Рекс"),
        ("ISO_IR 144", "Иванов^Рекс", "ISO_IR 144", "Иванов^Рекс"),
        ("utf-8", "Müller^Rex", "ISO_IR 192", "Müller^Rex"),
        ("ISO_IR 100", "Łukasz^Müller=山田", "ISO_IR 100", "Lukasz^Müller"),
        ("ascii", "Müller^Rex", None, "Muller^Rex"),
        ("ISO_IR 100", "Иванов^Рекс", "ISO_IR 192", "Иванов^Рекс"),
    ],
)
def test_a_name_is_never_sent_as_question_marks(archive, server, setting, name, declared, sent):
    device = saved(archive, worklist_charset=setting)
    place(archive, PatientName=name)
    (answer,), _ = ask(server, item(PatientName=""))
    assert (answer.get("SpecificCharacterSet"), answer.PatientName) == (declared, sent)
    is_noted = sent != name or (setting, declared) == ("ISO_IR 100", "ISO_IR 192")
    assert latest(archive, device).entries[0].endswith(")") == is_noted


def test_a_character_set_that_answers_cannot_have_is_refused(archive):
    with pytest.raises(FilmroomError, match="ISO_IR 144"):
        saved(archive, worklist_charset="windows-1251")


def test_an_empty_answer_is_explained(archive, server):
    ask(server, entry(Modality="CT"))
    (problem,) = archive.connections.latest(1, only_problems=True)[0].problems
    assert problem == "Its worklist was empty. There is no open order."
    device = saved(archive, own_station_only=True)
    place(archive, Modality="DX", **{STATION: "OTHER", DATE: "20260101"})
    assert ask(server, entry(Modality="DX")) == ([], 0)
    assert latest(archive, device).explanation == (
        "The filter to its own station, SAMPLE_XRAY, excluded the only open order, which has OTHER."
    )
    place(archive, Modality="DX", **{STATION: ["OTHER", "SAMPLE_XRAY"], DATE: "20260102"})
    assert len(ask(server, entry(Modality="DX"))[0]) == 1
    ask(server, entry(Modality="CR", PatientName="<b>*"))
    assert ask(server, entry(**{DATE: "2026"})) == ([], 0xA900)

    app = create_app(archive, dicom_port=1)
    token = app.state.site.accounts.create_token("test", "admin")
    client = TestClient(app, headers={"Authorization": f"Bearer {token}"})
    page = client.get(f"/devices/{device.id}").text
    assert "Modality “CR” excluded all 2 open orders, which have DX." in page
    assert "Sample, Rex · SAMPLE-1" in page and "is not a date" in page
    assert "&lt;b&gt;*" in page and "<b>" not in page
    queries = client.get(f"/api/devices/{device.id}/worklist-queries").json()
    assert [query["count"] for query in queries] == [0, 0, 1, 0]


def test_the_log_of_queries_is_bounded(archive):
    log, device = WorklistLog(archive.database), saved(archive)
    for count in range(53):
        log.add(device.id, LoggedQuery(count=count))
    assert [query.count for query in log.of_device(device.id)] == list(range(52, 2, -1))
