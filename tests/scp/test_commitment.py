"""Storage commitment in both roles, against pynetdicom and Orthanc."""

import queue
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from types import SimpleNamespace

import pytest
from pydicom.dataset import Dataset
from pydicom.uid import CTImageStorage, generate_uid
from pynetdicom import AE, evt
from pynetdicom.pdu import P_DATA_TF
from pynetdicom.sop_class import StorageCommitmentPushModel as PUSH
from support.dimse import associated, keep_responses
from support.product import filmroom_json
from support.samples import file_bytes, in_series_of, make_instance, save, store
from support.servers import LOOPBACK, free_port, orthanc
from support.stored import rot
from support.waiting import eventually

from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.devices import Device
from filmroom.archive.jobs import Jobs
from filmroom.archive.queries import Query
from filmroom.errors import FilmroomError
from filmroom.net.commitment import Reference
from filmroom.net.peer import Peer
from filmroom.scp.server import listen
from filmroom.settings import load_settings
from filmroom.workflows.commitment import giving
from filmroom.workflows.commitment.asking import ask
from filmroom.workflows.jobs import attempt, working

INSTANCE = "1.2.840.10008.1.20.1.1"


@pytest.fixture
def archive(tmp_path):
    with Archive(load_settings(tmp_path / "data", dicom_port=0)) as opened:
        yield opened


@pytest.fixture
def port(archive):
    with listen(archive) as listener:
        yield listener.port


def reference(instance):
    return Reference(instance.SOPClassUID, instance.SOPInstanceUID)


def items(references, reason=None):
    listed = [Dataset() for _ in references]
    for item, (sop_class, sop_instance) in zip(listed, references, strict=True):
        item.ReferencedSOPClassUID, item.ReferencedSOPInstanceUID = sop_class, sop_instance
        if reason:
            item.FailureReason = reason
    return listed


def request(*references):
    attributes = Dataset()
    attributes.TransactionUID, attributes.ReferencedSOPSequence = generate_uid(), items(references)
    return attributes


class Reports(queue.Queue):
    def take(self, event):
        said = event.event_information
        self.put(
            SimpleNamespace(
                event=event.event_type,
                transaction=said.TransactionUID,
                held=[i.ReferencedSOPInstanceUID for i in said.get("ReferencedSOPSequence", [])],
                failed={
                    i.ReferencedSOPInstanceUID: i.FailureReason
                    for i in said.get("FailedSOPSequence", [])
                },
                roles=event.assoc.requestor.role_selection,
            )
        )
        return 0, None

    @property
    def handlers(self):
        return [(evt.EVT_N_EVENT_REPORT, self.take)]


@contextmanager
def asking(port, handlers=()):
    server = SimpleNamespace(port=port)
    with associated(server, PUSH, ae_title="XRAY", evt_handlers=list(handlers)) as association:
        yield (
            lambda attributes, action=1: (
                association.send_n_action(attributes, action, PUSH, INSTANCE)[0].Status
            )
        )


@contextmanager
def listening(handlers, port=0):
    ae = AE("XRAY")
    ae.add_supported_context(PUSH, scu_role=True, scp_role=True)
    server = ae.start_server((LOOPBACK, port), block=False, evt_handlers=handlers)
    try:
        yield Peer("XRAY", LOOPBACK, server.server_address[1])
    finally:
        server.shutdown()


def damage(archive, instance):
    query = Query(Level.IMAGE, exact={"SOPInstanceUID": [instance.SOPInstanceUID]})
    rot(archive, archive.index.instances(query)[0].key)


@pytest.mark.both_backends
def test_only_sound_instances_are_confirmed_on_the_same_association(archive, port):
    sound = make_instance()
    rotten, other_kind, absent = (in_series_of(sound) for _ in range(3))
    for instance in (sound, rotten, other_kind):
        store(archive, instance)
    damage(archive, rotten)
    mistaken = Reference(CTImageStorage, other_kind.SOPInstanceUID)
    asked, reports = request(*map(reference, (sound, rotten, absent)), mistaken), Reports()
    with asking(port, reports.handlers) as action:
        assert action(asked) == 0
        report = reports.get(timeout=60)
        eventually(lambda: not Jobs(archive.database).all())
    assert (report.event, report.transaction) == (2, asked.TransactionUID)
    assert report.held == [sound.SOPInstanceUID]
    assert report.failed == {
        rotten.SOPInstanceUID: 0x0110,
        absent.SOPInstanceUID: 0x0112,
        other_kind.SOPInstanceUID: 0x0119,
    }
    entry = archive.connections.latest()[0]
    assert entry.summary == "Was asked to confirm 4 instances. Confirmed 1 instance."
    assert f"Told it to keep {absent.SOPInstanceUID}: it is not stored here" in str(entry.problems)


def test_each_of_several_requests_gets_its_report(archive, port):
    store(archive, instance := make_instance())
    asked, reports = [request(reference(instance)) for _ in range(2)], Reports()
    with asking(port, reports.handlers) as action:
        assert list(map(action, asked)) == [0, 0]
        got = [reports.get(timeout=60) for _ in asked]
        eventually(lambda: not Jobs(archive.database).all())
    assert {(one.event, one.transaction) for one in got} == {(1, a.TransactionUID) for a in asked}


@pytest.mark.both_backends
def test_a_device_that_left_is_called_until_it_answers_even_after_a_restart(archive):
    store(archive, instance := make_instance())
    jobs, reports, device_port = Jobs(archive.database), Reports(), free_port()
    with listen(archive) as listener, asking(listener.port) as action:
        assert action(asked := request(reference(instance))) == 0

    def fails_with(words):
        attempt(archive, jobs.claim([giving.KIND]))
        (job,) = jobs.all()
        assert words in job.problem and words in archive.connections.latest()[0].problems[0]
        assert jobs.claim([giving.KIND]) is None
        jobs.postpone(job, 0, job.problem)

    fails_with("is not a saved device")
    archive.devices.save(Device(name="X-ray", ae_title="XRAY", host=LOOPBACK, port=device_port))
    fails_with("the connection was refused")
    with (
        listening(reports.handlers, device_port),
        Archive(archive.settings) as again,
        working(again),
    ):
        report = reports.get(timeout=60)
        eventually(lambda: not jobs.all())
    assert (report.event, report.transaction) == (1, asked.TransactionUID)
    assert (report.roles[PUSH].scu_role, report.roles[PUSH].scp_role) == (False, True)


def test_a_report_refused_on_the_same_association_goes_by_a_new_one(archive, port):
    store(archive, instance := make_instance())
    reports = Reports()
    with listening(reports.handlers) as peer, working(archive), asking(port) as action:
        archive.devices.save(Device(name="X-ray", ae_title="XRAY", host=LOOPBACK, port=peer.port))
        assert action(request(reference(instance))) == 0
        assert reports.get(timeout=60).held == [instance.SOPInstanceUID]
        eventually(lambda: not Jobs(archive.database).all())


def test_a_report_that_nobody_takes_is_given_up_and_logged(archive, port):
    with asking(port) as action:
        action(request(reference(make_instance())))
    (job,) = Jobs(archive.database).all()
    giving.report_anew(archive, replace(job, created_at=job.created_at - 5 * 86400))
    assert "has given up" in archive.connections.latest()[0].summary


def test_faulty_requests_are_refused_and_nothing_is_owed(archive, port):
    good = reference(make_instance())
    nameless = request(good)
    del nameless.TransactionUID
    with asking(port) as action:
        statuses = [action(request(good), 2), action(request()), action(nameless)]
    assert statuses == [0x0123, 0x0115, 0x0115]
    assert Jobs(archive.database).all() == []


@pytest.mark.both_backends
def test_a_claimed_job_is_nobody_elses_and_a_repeated_request_survives_the_first(archive):
    jobs = Jobs(archive.database)
    jobs.add("kind", "key", {"n": 1})
    first = jobs.claim(["kind"])
    assert jobs.claim(["kind"]) is None
    jobs.add("kind", "key", {"n": 2})
    jobs.finish(first)
    assert [job.details for job in jobs.all()] == [{"n": 2}]


def test_the_client_believes_only_what_the_report_confirms(archive):
    held, failed, both, unmentioned = references = [reference(make_instance()) for _ in range(4)]
    asked = queue.Queue()

    def on_action(event):
        asked.put(event)
        return 0, None

    def on_sent(event):
        if isinstance(event.pdu, P_DATA_TF):
            asked.put(event)

    def answer():
        event, _response = asked.get(timeout=60), asked.get(timeout=60)
        keep_responses(event.assoc)
        report = request(held, both)
        report.TransactionUID = event.action_information.TransactionUID
        report.FailedSOPSequence = items([failed, both], 0x0213)
        return event.assoc.send_n_event_report(report, 2, PUSH, INSTANCE)[0].Status

    handlers = [(evt.EVT_N_ACTION, on_action), (evt.EVT_PDU_SENT, on_sent)]
    with listening(handlers) as peer, ThreadPoolExecutor() as pool:
        answered = pool.submit(answer)
        reasons = ask(archive, peer, references, 60)
        assert answered.result() == 0
    assert reasons == {
        failed: "there is no room to keep it (reason 0213)",
        both: "there is no room to keep it (reason 0213)",
        unmentioned: "the answer does not mention it",
    }


@pytest.mark.parametrize(("status", "words"), [(0, "gave no answer"), (0x0213, "out of resources")])
def test_the_client_says_why_it_has_no_answer(archive, status, words):
    with (
        listening([(evt.EVT_N_ACTION, lambda event: (status, None))]) as peer,
        pytest.raises(FilmroomError, match=words),
    ):
        ask(archive, peer, [reference(make_instance())], 0.2)


@pytest.mark.needs("orthanc")
def test_orthanc_in_both_roles(archive, port, tmp_path):
    shared = make_instance()
    ours, theirs = in_series_of(shared), in_series_of(shared)
    store(archive, shared)
    ours_port = free_port()
    known = {"server": ["FILMROOM", LOOPBACK, port], "command": ["ASKER", LOOPBACK, ours_port]}
    with orthanc(tmp_path / "orthanc", DicomModalities=known) as peer, working(archive):
        archive.devices.save(
            Device(name="o", ae_title="ORTHANC", host=LOOPBACK, port=peer.peer.port)
        )
        peer.call("/instances", file_bytes(shared))
        wanted = {"DicomInstances": [list(reference(one)) for one in (shared, theirs)]}
        path = peer.call("/modalities/server/storage-commitment", wanted)["Path"]
        eventually(lambda: peer.call(path)["Status"] != "Pending")
        report = peer.call(path)
        assert [one["SOPInstanceUID"] for one in report["Success"]] == [shared.SOPInstanceUID]
        assert [one["FailureReason"] for one in report["Failures"]] == [0x0112]

        # Orthanc always calls back: first to the running server, then to the command itself.
        assert ask(archive, peer.peer, [reference(shared)], 60) == {}
        files = [save(one, tmp_path / f"{n}.dcm") for n, one in enumerate((shared, ours))]
        options = ["--to", peer.peer, "--ae-title", "ASKER", "--listen", ours_port]
        answer = filmroom_json("commit", *files, *options, data=tmp_path / "other", status=1)
    assert answer["confirmed"] == 1
    assert [(one["file"], one["reason"]) for one in answer["failed"]] == [
        (str(files[1]), "it is not stored there (reason 0112)")
    ]
