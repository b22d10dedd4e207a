"""The services' finer rules, with pynetdicom on the other side."""

import threading

import pytest
from pydicom import uid
from pynetdicom import AE, evt
from pynetdicom.sop_class import (
    HangingProtocolInformationModelFind,
    ModalityWorklistInformationFind,
    Verification,
)
from support import dimse
from support.dimse import DX, EXPLICIT, FIND, GET, MOVE, associated, identifier
from support.samples import encoded, in_series_of, make_instance, store
from support.stored import key_holding, opened, rot

from filmroom.scp.server import listen

PRIVATE = "1.3.6.1.4.1.99999.1"


def last_problems(server):
    return " ".join(server.cli("device", "log")[-1]["problems"])


def test_negotiation_takes_every_storage_class_and_prefers_lossless(server):
    offers = [
        (DX, [uid.JPEGBaseline8Bit, uid.JPEG2000, uid.JPEGLosslessSV1]),
        (DX, [uid.ExplicitVRBigEndian, uid.ImplicitVRLittleEndian, EXPLICIT]),
        (DX, [uid.JPEGBaseline8Bit]),
        (PRIVATE, ["1.3.6.1.4.1.99999.2"]),
        ("1.2.840.10008.5.1.4.1.1.999", [uid.MPEG4HP41]),
        (ModalityWorklistInformationFind, [EXPLICIT]),
        (HangingProtocolInformationModelFind, [EXPLICIT]),
    ]
    with associated(server, *offers) as association:
        chosen = [context.transfer_syntax[0] for context in association.accepted_contexts]
    assert chosen == [uid.JPEGLosslessSV1, EXPLICIT, *(syntaxes[0] for _, syntaxes in offers[2:6])]
    assert "Hanging Protocol" in last_problems(server)


def test_a_private_class_goes_in_and_comes_back(server):
    instance = make_instance(SOPClassUID=PRIVATE)
    with associated(server, (PRIVATE, EXPLICIT)) as association:
        (context,) = association.accepted_contexts
        response = dimse.store_bytes(
            association, context, instance.SOPInstanceUID, encoded(instance)
        )
    assert response.Status == 0
    assert dimse.get(server, dimse.image_keys(instance), (PRIVATE, EXPLICIT))[0] == [
        encoded(instance)
    ]


def test_the_log_says_what_happened(server):
    instance = make_instance()
    dimse.send(server, instance, instance, ae_title="TALKER")
    entry = server.cli("device", "log")[-1]
    assert (entry["calling_ae"], entry["address"]) == ("TALKER", "127.0.0.1")
    assert entry["summary"] == "Stored 1 instance. Already held 1 instance."


@pytest.mark.parametrize(
    ("asked_in", "name", "answered_in"),
    [
        ("ISO_IR 144", "ёжик*", "ISO_IR 144"),
        ("ISO_IR 192", "ЕЖИК", "ISO_IR 192"),
        ("ISO_IR 100", "*", "ISO_IR 192"),
    ],
)
def test_answers_declare_a_character_set_that_holds_them(server, asked_in, name, answered_in):
    stored = {
        "StudyInstanceUID": "1.2.144",
        "SeriesInstanceUID": "1.2.144.1",
        "SOPInstanceUID": "1.2.144.2",
    }
    dimse.send(
        server,
        make_instance(
            PatientName="Ёжик", PatientID="CYR", SpecificCharacterSet="ISO_IR 144", **stored
        ),
    )
    (match,) = dimse.find(
        server, "STUDY", SpecificCharacterSet=asked_in, PatientName=name, PatientID="CYR"
    )
    assert (match.SpecificCharacterSet, match.PatientName) == (answered_in, "Ёжик")


def test_unknown_keys_come_back_empty_and_an_ignored_value_is_owned_up_to(server):
    dimse.send(server, make_instance(PatientID="KEYS"))
    with associated(server, FIND) as association:
        for value, status in (("", 0xFF00), ("vet", 0xFF01)):
            request = identifier(
                "STUDY", PatientID="KEYS", Occupation=value, ProcedureCodeSequence=[]
            )
            (pending, match), _ = association.send_c_find(request, FIND)
            assert (pending.Status, match.Occupation, match.ProcedureCodeSequence) == (
                status,
                "",
                [],
            )
    assert "Occupation" in last_problems(server)


@pytest.mark.parametrize(
    ("request_", "named"),
    [
        (identifier("PATIENT", PatientID=""), "QueryRetrieveLevel"),
        (identifier("", PatientID=""), "QueryRetrieveLevel"),
        (identifier("STUDY", StudyDate="20261345"), "StudyDate"),
    ],
)
def test_a_bad_query_is_refused_by_name_and_the_association_goes_on(server, request_, named):
    with associated(server, FIND, Verification) as association:
        ((status, _),) = association.send_c_find(request_, FIND)
        assert association.send_c_echo().Status == 0
    assert status.Status == 0xA900
    assert named in status.ErrorComment and named in last_problems(server)


def test_a_retrieval_never_means_everything(server):
    dimse.send(server, make_instance())
    for value in ("", "*"):
        received, final, _ = dimse.get(server, identifier("STUDY", StudyInstanceUID=value))
        assert (received, final.Status) == ([], 0xA900)
    received, final, _ = dimse.get(server, identifier("STUDY", StudyInstanceUID="1.2.3.404"))
    assert (received, final.Status, final.NumberOfCompletedSuboperations) == ([], 0, 0)


def test_a_damaged_instance_fails_by_name_and_the_others_arrive(server):
    good = make_instance()
    bad = in_series_of(good, ImageComments="to be damaged")
    dimse.send(server, good, bad)
    with opened(server.data) as archive:
        rot(archive, key_holding(archive, b"to be damaged"))
    received, final, failures = dimse.get(
        server, identifier("STUDY", StudyInstanceUID=good.StudyInstanceUID)
    )
    assert received == [encoded(good)]
    assert (final.Status, final.NumberOfFailedSuboperations) == (0xB000, 1)
    assert failures.FailedSOPInstanceUIDList == bad.SOPInstanceUID
    assert "checksum" in last_problems(server)
    assert dimse.get(server, dimse.image_keys(bad))[1].Status == 0xA702


@pytest.fixture(scope="module")
def long_study(server):
    first = make_instance()
    dimse.send(server, first, *(in_series_of(first) for _ in range(29)))
    return identifier("STUDY", StudyInstanceUID=first.StudyInstanceUID)


def test_cancel_a_get(server, long_study):
    def cancel(event):
        event.assoc.send_c_cancel(1, query_model=GET)
        return 0

    with dimse.getting(server, on_store=cancel) as (association, received):
        *_, (final, _) = association.send_c_get(long_study, GET)
    assert (final.Status, len(received), final.NumberOfRemainingSuboperations) == (0xFE00, 1, 29)


def test_cancel_a_move_and_move_to_a_dead_peer(server, long_study):
    originators = []

    def cancel(event):
        originators.append(event.request.MoveOriginatorApplicationEntityTitle)
        association.send_c_cancel(1, query_model=MOVE)
        return 0

    viewer = AE("VIEWER")
    viewer.add_supported_context(DX)
    listening = viewer.start_server(
        ("127.0.0.1", 0), False, evt_handlers=[(evt.EVT_C_STORE, cancel)]
    )
    server.run("device", "add", "Viewer", f"VIEWER@127.0.0.1:{listening.server_address[1]}")
    with associated(server, MOVE) as association:
        *_, (final, _) = association.send_c_move(long_study, "VIEWER", MOVE)
        listening.shutdown()
        assert (final.Status, set(originators)) == (0xFE00, {"SAMPLE_XRAY"})
        assert final.NumberOfCompletedSuboperations == len(originators) < 30
        *_, (final, _) = association.send_c_move(long_study, "VIEWER", MOVE, msg_id=2)
    assert (final.Status, final.NumberOfFailedSuboperations) == (0xA702, 30)
    assert "VIEWER" in last_problems(server)


def test_cancel_a_find(archive, monkeypatch):
    for _ in range(5):
        store(archive, make_instance())
    cancelling, cancel_sent, find = threading.Event(), threading.Event(), archive.index.find

    def held_after_the_first(query, keywords):
        first, *rest = find(query, keywords)
        yield first
        assert cancel_sent.wait(30)
        yield from rest

    monkeypatch.setattr(archive.index, "find", held_after_the_first)
    monkeypatch.setattr(archive, "settings", archive.settings.model_copy(update={"dicom_port": 0}))
    handlers = [(evt.EVT_DATA_SENT, lambda _: cancelling.is_set() and cancel_sent.set())]
    with listen(archive) as listener, associated(listener, FIND, evt_handlers=handlers) as caller:
        answers = caller.send_c_find(identifier("STUDY", PatientID=""), FIND)
        assert next(answers)[0].Status == 0xFF00
        cancelling.set()
        caller.send_c_cancel(1, query_model=FIND)
        assert [status.Status for status, _ in answers] == [0xFE00]
        assert len(list(caller.send_c_find(identifier("STUDY", PatientID=""), FIND, 2))) == 6
