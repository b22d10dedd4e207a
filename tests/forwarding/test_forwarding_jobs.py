import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import pytest
from pydicom.uid import CTImageStorage
from support import backends, dimse
from support.forwarding import Pacs, let_time_pass, save_peer, uids, work
from support.product import serving
from support.samples import data_set_bytes, encoded, file_bytes, in_series_of, make_instance, store
from support.servers import LOOPBACK, orthanc, storescp
from support.waiting import eventually

from filmroom.archive import database, forwards
from filmroom.archive import jobs as jobs_module
from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.devices import Device
from filmroom.archive.jobs import Counts, Job, JobLostError, Jobs
from filmroom.archive.locks import locked
from filmroom.archive.queries import Query
from filmroom.errors import ConflictError
from filmroom.film.options import Options
from filmroom.scp.server import listen
from filmroom.settings import load_settings
from filmroom.workflows import attempts, sending
from filmroom.workflows.forwarding import managing
from filmroom.workflows.forwarding.managing import add_rule
from filmroom.workflows.jobs import working
from filmroom.workflows.printing import background


def study_of(count):
    first = make_instance()
    return [first, *(in_series_of(first, InstanceNumber=n) for n in range(2, count + 1))]


def test_a_dead_peer_is_waited_for_without_end_and_holds_up_no_other(archive, pacs, jobs):
    save_peer(archive, "Other", other := Pacs("OTHER"))
    for name in ("Pacs", "Other"):
        add_rule(archive, name)
    store(archive, image := make_instance())
    pauses = []
    with other.running():
        for _ in range(forwards.MOST_REFUSALS + 1):
            work(archive)
            (job,) = jobs.all()
            pauses.append(job.due_at - time.time())
    assert pauses[:4] + pauses[-1:] == pytest.approx([2, 4, 8, 16, 600], abs=1.5)
    assert other.got == uids(image) and "the connection was refused" in job.problem
    assert (jobs.counts(), jobs.troubled()) == (Counts(1, 0, 1, 0), [job])
    with pacs.running():
        work(archive)
    assert (pacs.got, jobs.counts()) == (uids(image), Counts(0, 0, 0, 0))


def test_a_refused_instance_blocks_nothing_and_fails_in_sight(archive, pacs, jobs, monkeypatch):
    monkeypatch.setattr(forwards, "MOST_REFUSALS", 2)
    add_rule(archive, "Pacs")
    refused, taken = study_of(2)
    for instance in (refused, in_series_of(taken, SOPClassUID=CTImageStorage), taken):
        store(archive, instance)
    with pacs.running():
        for status, state in ((0xC000, "waiting"), (0xA700, "waiting"), (0xC000, "failed")):
            pacs.answer = {refused.SOPInstanceUID: status}.get
            work(archive)
            (job,) = jobs.all()
            assert (job.state, job.done, job.total) == (state, 1, 3)
        assert "C000" in job.problem and "did not agree to receive CT" in job.problem
        pacs.answer = {}.get
        store(archive, late := in_series_of(taken, InstanceNumber=9))
        work(archive)
        managing.cancel(archive, job.id)
        work(archive)
    assert sorted(pacs.got) == sorted(uids(taken, refused, late)) and jobs.all() == []


def test_an_image_that_arrives_while_its_study_is_sent_is_not_forgotten(archive, pacs, jobs):
    add_rule(archive, "Pacs")
    first, second = study_of(2)
    store(archive, first)

    def arrive(_):
        store(archive, second)
        managing.jobs(archive)

    pacs.answer = arrive
    with pacs.running():
        work(archive)
        assert [job.state for job in jobs.all()] == ["waiting"]
        work(archive)
    assert pacs.got == uids(first, second)
    assert [(job.state, job.done) for job in managing.jobs(archive)] == [("done", 2)]


@pytest.mark.both_backends
def test_a_claim_is_one_workers_until_its_lease_runs_out(archive, jobs):
    for number in range(12):
        jobs.add("kind", str(number), {})
    with Archive(archive.settings) as other, ThreadPoolExecutor(4) as workers:
        nodes = [jobs, Jobs(other.database)] * 8
        claimed = list(filter(None, workers.map(lambda node: node.claim(["kind"]), nodes)))
        with locked(archive, "name") as ours, locked(other, "name") as theirs:
            assert (ours, theirs) == (True, False)
        with locked(other, "name") as theirs:
            assert theirs
    assert sorted(int(job.key) for job in claimed) == list(range(12))
    let_time_pass(archive)
    for job in claimed[1:]:
        jobs.progress(job, 1, 2)
    assert (taken := jobs.claim(["kind"])).id == claimed[0].id and jobs.claim(["kind"]) is None
    with pytest.raises(JobLostError):
        jobs.progress(claimed[0], 2, 2)
    jobs.finish(claimed[0])
    assert jobs.get(taken.id) == taken


def test_long_work_keeps_its_lease_and_its_lane(archive, jobs, monkeypatch):
    def long(*_):
        first = jobs.get(job.id).held_until
        eventually(lambda: jobs.get(job.id).held_until > first)
        rivals.append(jobs.claim(["kind"]))
        return 3 * jobs_module.LONGEST_PAUSE

    monkeypatch.setattr(attempts, "LEASE_SECONDS", 0.04)
    waiting = jobs.begin(Job(kind="kind", key="second", lane="lane"))
    jobs.fail(waiting, "it failed")
    job, rivals = jobs.begin(Job(kind="kind", key="first", lane="lane")), []
    jobs.hurry(waiting.id)
    attempts.carry_out(archive, job, long)
    assert rivals == [None] and jobs.ensure("kind", "first").id == job.id
    assert jobs.claim(["kind"]).id == waiting.id
    jobs.cancel(waiting.id)
    assert jobs.claim(["kind"]) is None


def test_a_dead_nodes_send_is_finished_and_its_print_is_not(archive, pacs, monkeypatch):
    for module in (sending, background):
        monkeypatch.setattr(module, "in_background", lambda *_: None)
    store(archive, image := make_instance())
    (held,) = archive.index.instances(Query(Level.IMAGE))
    send = sending.Sendings(archive).start(held.study_key, "Pacs")
    assert sending.Sendings(archive).start(held.study_key, "Pacs").id == send.id
    film = background.Printings(archive).start("Pacs", [], Options())
    with Archive(archive.settings) as other, pacs.running():
        work(other)
        send, film = sending.Sendings(other).get(send.id), background.Printings(other).get(film.id)
    assert (send.state, send.sent, pacs.got) == ("done", 1, uids(image))
    assert film.state == "failed" and "look at the printer" in film.outcome.failure
    with pytest.raises(ConflictError, match="never repeated"):
        managing.try_now(archive, managing.jobs(archive)[0].id)


@pytest.mark.needs("dcmtk")
def test_what_was_acknowledged_is_forwarded_after_a_kill(archive, pacs, jobs, tmp_path):
    archive.devices.save(Device(name="X-ray", ae_title="SAMPLE_XRAY", host=LOOPBACK))
    add_rule(archive, "Pacs", device="X-ray")
    images, calling, killed = study_of(4), threading.Event(), threading.Event()
    pacs.answer = lambda _: (calling.set(), killed.wait(60), 0xA700)[-1]
    with pacs.running(), serving(archive.settings.data) as server:
        assert dimse.send(server, *images[:3]) == [0] * 3
        assert calling.wait(60)
        assert dimse.send(server, images[3]) == [0]
        server.process.kill()
        server.process.wait()
        killed.set()
    (job,) = jobs.all()
    assert job.state == "running" and job.held_until < time.time() + 45
    let_time_pass(archive)
    with storescp(tmp_path, "+B", ae_title="PACS") as peer:
        archive.devices.save(replace(archive.devices.lookup("Pacs"), port=peer.peer.port))
        with Archive(archive.settings) as restarted, working(restarted):
            eventually(lambda: jobs.get(job.id).done == 4)
    arrived = [data_set_bytes(path.read_bytes()) for path in peer.files()]
    assert sorted(arrived) == sorted(map(encoded, images))


@pytest.mark.needs("orthanc")
def test_orthanc_gets_ours_and_not_its_own_again(archive, jobs, tmp_path):
    ours, theirs = make_instance(), make_instance()
    with listen(archive) as listener:
        known = {"filmroom": ["FILMROOM", LOOPBACK, listener.port]}
        with orthanc(tmp_path / "orthanc", DicomModalities=known) as peer:
            save_peer(archive, "Orthanc", peer.peer)
            add_rule(archive, "Orthanc")
            store(archive, ours)
            work(archive)
            peer.call("/instances", file_bytes(theirs))
            peer.call("/modalities/filmroom/store", both := peer.call("/instances"))
            work(archive)
    assert len(both) == len(archive.index.instances(Query(Level.IMAGE))) == 2
    assert [(job.state, job.done) for job in managing.jobs(archive)] == [("done", 1)]


@pytest.mark.parametrize("backend", [backends.SHARED], indirect=True)
def test_two_nodes_forward_each_image_once(archive, pacs, jobs, tmp_path):
    save_peer(archive, "Other", other := Pacs("OTHER"))
    for name in ("Pacs", "Other"):
        add_rule(archive, name)
    images = [one for _ in range(3) for one in study_of(2)]
    settings = load_settings(archive.settings.data).model_copy(update={"data": tmp_path / "second"})
    with Archive(settings) as second, pacs.running(), other.running():
        for number, image in enumerate(images):
            store((archive, second)[number % 2], image)
        with working(archive), working(second):
            eventually(lambda: min(len(pacs.got), len(other.got)) >= 6 and not jobs.all())
    assert sorted(pacs.got) == sorted(other.got) == sorted(uids(*images))


def test_an_upgrade_keeps_the_jobs(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(database, "REVISION", "0006")
        with closing(database.Database(tmp_path)) as old, old.writing() as db:
            db.exec_driver_sql("INSERT INTO jobs VALUES (1, 'kind', 'key', '{}', 'off', 1, 2, 3)")
    with closing(database.Database(tmp_path)) as new:
        job = Jobs(new).claim(["kind"])
    assert (job.key, job.problem, job.created_at, job.attempts) == ("key", "off", 1, 4)
