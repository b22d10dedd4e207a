"""Several nodes, and what senders are told while the database or the store is away."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from types import SimpleNamespace

import httpx
import pytest
from fastapi.testclient import TestClient
from support import backends, waiting
from support.dimse import DX, EXPLICIT, associated, store_bytes
from support.peers import dcmtk
from support.product import serving
from support.relay import Relay
from support.samples import encoded, file_bytes, in_series_of, make_instance, save, store

from filmroom.archive.accounts import Accounts, Role
from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.images import Outcome
from filmroom.archive.maintenance import reindex, verify
from filmroom.archive.queries import Query
from filmroom.errors import UnreachableError
from filmroom.scp.server import listen
from filmroom.settings import load_settings
from filmroom.web.app import create_app

pytestmark = pytest.mark.needs("postgresql")
OUT_OF_RESOURCES, TIMEOUT = 0xA700, 2


def bearer(archive):
    token = Accounts(archive.database).create_token("script", Role.ADMIN)
    return {"Authorization": f"Bearer {token}"}


def held(archive):
    return sorted(stored.sop_instance for stored in archive.index.instances(Query(Level.IMAGE)))


def eventually(look):
    return waiting.eventually(look, seconds=30)


def send_on(association, instance):
    (context,) = association.accepted_contexts
    return store_bytes(association, context, instance.SOPInstanceUID, encoded(instance)).Status


@pytest.mark.needs("dcmtk")
def test_two_servers_take_one_study_at_once_and_outlast_a_database_crash(tmp_path):
    settings, first = backends.new_settings(), make_instance()
    study = [first, *(in_series_of(first) for _ in range(24))]
    files = [save(instance, tmp_path / "sent" / f"{n}.dcm") for n, instance in enumerate(study)]
    with ExitStack() as stack, ThreadPoolExecutor(2) as pool:
        nodes = [stack.enter_context(serving(tmp_path / name, **settings)) for name in "ab"]
        list(pool.map(lambda node: dcmtk("storescu", "127.0.0.1", node.port, *files), nodes))
        archive = stack.enter_context(Archive(load_settings(tmp_path / "c", **settings)))
        assert held(archive) == sorted(instance.SOPInstanceUID for instance in study)
        assert len(list(archive.store.keys())) == len(study)
        headers = bearer(archive)
        for node in nodes:
            web = stack.enter_context(httpx.Client(base_url=node.url, trust_env=False))
            (found,) = web.get("/dicom-web/studies", headers=headers).json()
            assert found["00201208"]["Value"] == [len(study)]

        answers = []

        def keep_sending(node):
            with associated(node, (DX, EXPLICIT)) as association:
                own = []
                while own[-3:] != [0, 0, 0] or OUT_OF_RESOURCES not in own:
                    own.append(send_on(association, instance := in_series_of(first)))
                    answers.append((node.port, instance.SOPInstanceUID, own[-1]))
                    time.sleep(0.1 if own[-1] else 0)
                    assert len(own) < 1000

        senders = [pool.submit(keep_sending, node) for node in nodes]
        eventually(lambda: len({port for port, _, _ in answers}) == 2)
        backends.postgres().crash()
        try:
            eventually(lambda: len({port for port, _, status in answers if status}) == 2)
            assert web.get("/healthz").status_code == 503
        finally:
            backends.postgres().start()
        for sender in senders:
            sender.result()
        assert web.get("/healthz").status_code == 200
        assert {status for _, _, status in answers} == {0, OUT_OF_RESOURCES}
        assert {uid for _, uid, status in answers if status == 0} <= set(held(archive))
        assert verify(archive).damage == []


@pytest.fixture
def node(tmp_path):
    settings, server = backends.new_settings(), backends.postgres()
    with Relay(server.port) as database, Relay(backends.s3_port()) as bucket:
        settings |= backends.s3_settings(bucket.port) | {"backend_timeout_seconds": TIMEOUT}
        settings["database_url"] = server.url(settings["s3_location"].split("/")[-1], database.port)
        with Archive(load_settings(tmp_path, dicom_port=0, **settings)) as archive:
            yield SimpleNamespace(archive=archive, relays={"database": database, "store": bucket})


@pytest.mark.parametrize("outage", [Relay.stop, Relay.hang])
@pytest.mark.parametrize("part", ["database", "store"])
def test_in_an_outage_senders_are_refused_in_time_and_then_served(node, part, outage):
    archive, before, during = node.archive, make_instance(), make_instance()
    headers = bearer(archive) | {"Content-Type": "application/dicom"}
    with listen(archive) as server, associated(server, (DX, EXPLICIT)) as association:
        web = TestClient(create_app(archive, dicom_port=server.port))

        def post():
            return web.post("/dicom-web/studies", content=file_bytes(during), headers=headers)

        assert send_on(association, before) == 0
        outage(node.relays[part])
        with ThreadPoolExecutor(2) as pool:
            posted, health = pool.submit(post), pool.submit(web.get, "/healthz")
            # pynetdicom gives up after 30 s, as many devices do.
            assert send_on(association, during) == OUT_OF_RESOURCES
            assert posted.result(30).status_code in (409, 503)
            assert health.result(30).status_code == 503
            assert f"{part} cannot be used" in health.result().json()["problem"]
        if part == "database":
            with associated(server, (DX, EXPLICIT)) as late:
                assert late.is_rejected and late.acceptor.primitive.result == 2  # transient
        node.relays[part].resume()
        eventually(lambda: web.get("/healthz").status_code == 200)
        assert held(archive) == [before.SOPInstanceUID]
        eventually(lambda: send_on(association, during) == 0)
        assert post().status_code == 200
    assert (verify(archive).sound, verify(archive).damage) == (2, [])


def test_a_commit_whose_answer_is_lost_keeps_its_object(node):
    instance = make_instance()
    node.relays["database"].lose_answer_to = b"COMMIT\0"
    with pytest.raises(UnreachableError):
        store(node.archive, instance)
    findings = verify(node.archive)
    assert (findings.sound, findings.damage) == (1, [])
    assert store(node.archive, instance).outcome is Outcome.DUPLICATE


def test_a_store_that_goes_away_is_not_taken_for_damage(node):
    for _ in range(2):
        store(node.archive, make_instance())
    before = held(node.archive)
    for check in (verify, reindex):
        with pytest.raises(UnreachableError):
            check(node.archive, lambda done, total: node.relays["store"].stop())
        node.relays["store"].resume()
    assert held(node.archive) == before


def test_a_node_that_freezes_as_it_writes_does_not_stop_the_others(node):
    def is_stored():
        with suppress(UnreachableError):
            return store(other, make_instance())

    with (
        Archive(node.archive.settings) as other,
        pytest.raises(UnreachableError),
        node.archive.database.writing(),
    ):
        eventually(is_stored)
    assert len(held(node.archive)) == 1


def test_slow_work_may_outlast_the_timeout(node):
    with node.archive.database.writing(slow=True) as db:
        assert db.exec_driver_sql(f"SELECT 7, pg_sleep({TIMEOUT * 1.4})").scalar() == 7
    node.relays["database"].hang()
    with pytest.raises(UnreachableError):
        held(node.archive)
