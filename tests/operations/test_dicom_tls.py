import random
import socket
import ssl
import time
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from types import SimpleNamespace

import pytest
from cryptography.hazmat.primitives import serialization
from pynetdicom import AE, evt
from support import dimse
from support.certificates import PEM, issue
from support.peers import dcmtk
from support.product import filmroom
from support.samples import data_set_bytes, encoded, make_instance, save, store
from support.servers import storescp

from filmroom.addressing import checked_fingerprint
from filmroom.archive.archive import Archive
from filmroom.archive.devices import Device
from filmroom.errors import FilmroomError
from filmroom.net import client
from filmroom.net.errors import ConnectionLostError, TlsError
from filmroom.net.peer import Peer
from filmroom.net.tls import Tls
from filmroom.scp.server import listen
from filmroom.settings import load_settings
from filmroom.workflows.encryption import create_certificate, own_certificate
from filmroom.workflows.peers import find_peer


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pki")
    authority = issue(folder, "authority", authority=True)
    return SimpleNamespace(
        trusted=authority.certificate,
        ours=issue(folder, "ours", by=authority),
        device=issue(folder, "device", by=authority),
        expired=issue(folder, "expired", by=authority, days=(-9, -1)),
        early=issue(folder, "early", by=authority, days=(2, 9)),
        elsewhere=issue(folder, "elsewhere", by=authority, address="127.0.0.9"),
        stranger=issue(folder, "stranger"),
    )


@contextmanager
def running(folder, **settings):
    settings = load_settings(folder, dicom_port=0, dicom_tls_port=0, **settings)
    with Archive(settings) as archive, listen(archive) as listener:
        yield SimpleNamespace(archive=archive, plain=listener.port, port=listener.tls_port)


@pytest.fixture(scope="module")
def server(tmp_path_factory, pki):
    strict = {"tls_trusted": pki.trusted, "tls_client_certificates": "dicom"}
    with running(tmp_path_factory.mktemp("data"), **pki.ours.settings, **strict) as found:
        yield found


def echo(port, pair=None, timeout=30, **trust):
    tls = Tls(*((pair.certificate, pair.key) if pair else ()), **trust)
    limits = replace(client.DEFAULT_LIMITS, max_handshake_seconds=timeout)
    client.echo(Peer("PEER", "127.0.0.1", port, tls), limits=limits)


def logged(archive, words):
    deadline = time.monotonic() + 10
    while time.monotonic() < deadline:
        if any(words in text for entry in archive.connections.latest() for text in entry.problems):
            return True
        time.sleep(0.01)
    return False


def context_of(pair, pki, protocol=ssl.PROTOCOL_TLS_CLIENT):
    context = ssl.SSLContext(protocol)
    context.load_cert_chain(pair.certificate, pair.key)
    context.load_verify_locations(pki.trusted)
    return context


@contextmanager
def pynetdicom_showing(pair, pki, calls):
    peer = AE()
    peer.add_supported_context("1.2.840.10008.1.1")
    listener = peer.start_server(
        ("127.0.0.1", 0),
        block=False,
        ssl_context=context_of(pair, pki, ssl.PROTOCOL_TLS_SERVER),
        evt_handlers=[(evt.EVT_REQUESTED, calls.append)],
    )
    try:
        yield listener.server_address[1]
    finally:
        listener.shutdown()


@pytest.mark.needs("dcmtk")
def test_dcmtk_in_both_roles_with_our_own_certificate(tmp_path, pki):
    instance = make_instance(Rows=700, Columns=700)
    create_certificate(settings := load_settings(tmp_path / "data"), [], 30)
    secured = ("+tls", pki.stranger.key, pki.stranger.certificate, "+cf", own_certificate(settings))
    strict = {"tls_trusted": pki.stranger.certificate, "tls_client_certificates": "dicom"}
    with (
        running(settings.data, plain_dicom=False, **strict) as ours,
        storescp(tmp_path / "theirs", "+B", *secured) as theirs,
    ):
        assert ours.plain is None
        dcmtk("echoscu", *secured, "127.0.0.1", ours.port)
        dcmtk("storescu", *secured, "127.0.0.1", ours.port, save(instance, tmp_path / "a.dcm"))
        assert dcmtk("echoscu", "127.0.0.1", ours.port, check=False).returncode
        assert logged(ours.archive, "speaks plain DICOM on the TLS port")
        assert dcmtk("echoscu", "+tla", "-ic", "127.0.0.1", ours.port, check=False).returncode
        assert logged(ours.archive, "it showed no certificate")

        address = {"ae_title": "STORESCP", "host": "127.0.0.1", "port": theirs.peer.port}
        ours.archive.devices.save(Device(name="Theirs", tls=True, **address))
        context = context_of(pki.stranger, SimpleNamespace(trusted=own_certificate(settings)))
        with dimse.associated(ours, dimse.MOVE, tls_args=(context, "localhost")) as association:
            *_, (final, _) = association.send_c_move(
                dimse.image_keys(instance), "STORESCP", dimse.MOVE
            )
        assert (final.Status, final.NumberOfCompletedSuboperations) == (0, 1)
        assert [data_set_bytes(path.read_bytes()) for path in theirs.files()] == [encoded(instance)]

        other = save(make_instance(), tmp_path / "b.dcm")
        peer = f"{theirs.peer}/tls"
        refused = filmroom("send", other, "--to", peer, data=settings.data, status=1).stderr
        assert "unknown authority" in refused and pki.stranger.fingerprint in refused
        filmroom("send", other, "--to", f"{peer}={pki.stranger.fingerprint}", data=settings.data)
        assert len(theirs.files()) == 2


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
def test_pynetdicom_stores_and_the_plain_port_stays(server, pki, version):
    context = context_of(pki.device, pki)
    context.maximum_version = version
    assert dimse.send(server, make_instance(), tls_args=(context, "127.0.0.1")) == [0]
    client.echo(Peer("FILMROOM", "127.0.0.1", server.plain))


def test_a_retrieval_between_two_of_ours(server, pki, archive):
    from filmroom.workflows.remote import Retrieval

    store(server.archive, make_instance(PatientID="FAR-1", Rows=900, Columns=900))
    tls = Tls(pki.device.certificate, pki.device.key, pki.trusted)
    retrieval = Retrieval(archive, Peer("FILMROOM", "127.0.0.1", server.port, tls), "", False)
    (study,) = retrieval.plan({"PatientID": "FAR-1"})
    list(retrieval.fetch(study))
    assert (retrieval.completed, retrieval.problems) == (1, [])


@pytest.mark.parametrize(
    ("shown", "pinned", "words"),
    [
        ("expired", "", "has expired"),
        ("early", "", "not valid yet"),
        ("elsewhere", "", "for another name"),
        ("stranger", "", "unknown authority"),
        ("expired", "expired", "has expired"),
        ("device", "stranger", "not the one that is pinned"),
    ],
)
def test_a_peer_that_cannot_be_verified_is_told_nothing(pki, shown, pinned, words):
    calls, pin = [], pinned and getattr(pki, pinned).fingerprint
    with (
        pynetdicom_showing(getattr(pki, shown), pki, calls) as port,
        pytest.raises(TlsError, match=words),
    ):
        echo(port, trusted=pki.trusted, pin=pin)
    assert calls == []


def test_an_authority_or_a_pin_verifies_a_peer(pki):
    calls = []
    with pynetdicom_showing(pki.device, pki, calls) as port:
        echo(port, trusted=pki.trusted)
        echo(port, trusted=pki.device.certificate)
        echo(port, pin=pki.device.fingerprint)
    assert len(calls) == 3


@pytest.mark.parametrize(
    ("shown", "we_hear", "the_log_says"),
    [
        ("", "wants a certificate from Filmroom", "showed no certificate"),
        ("stranger", "does not trust Filmroom's certificate", "unknown authority"),
        ("expired", "Filmroom's certificate has expired", "its certificate has expired"),
    ],
)
def test_both_ends_say_why_a_caller_is_refused(server, pki, shown, we_hear, the_log_says):
    with pytest.raises(TlsError, match=we_hear):
        echo(server.port, getattr(pki, shown, None), trusted=pki.trusted)
    assert logged(server.archive, the_log_says)


def test_mixed_up_ports_are_never_a_downgrade(server, pki):
    with pytest.raises(TlsError, match="not TLS"):
        echo(server.plain, pki.device, trusted=pki.trusted)
    assert logged(server.archive, "speaks TLS, and this connection is plain")
    with pytest.raises(ConnectionLostError, match="does not need TLS"):
        client.echo(Peer("FILMROOM", "127.0.0.1", server.port))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    ("version", "ciphers", "words"),
    [
        (ssl.TLSVersion.TLSv1_1, "ALL", "neither TLS 1.2 nor 1.3"),
        (ssl.TLSVersion.TLSv1_2, "ALL:eNULL:!AESGCM:!CHACHA20", "no cipher suite"),
    ],
)
def test_what_bcp_195_forbids(server, pki, version, ciphers, words):
    context = context_of(pki.device, pki)
    context.minimum_version = context.maximum_version = version
    context.set_ciphers(f"{ciphers}:@SECLEVEL=0")
    with socket.create_connection(("127.0.0.1", server.port)) as raw, pytest.raises(ssl.SSLError):
        context.wrap_socket(raw, server_hostname="127.0.0.1")
    assert logged(server.archive, words)


def test_slow_and_garbled_handshakes_hold_up_nobody(tmp_path, pki):
    rng = random.Random(9)
    starts = [b"", b"\x16", b"\x16\x03\x01\x02\x00\x01", b"GET / HTTP/1.1\r\n"]
    starts += [b"\x16\x03\x01\x00\x40" + rng.randbytes(64) for _ in range(5)]
    quick = {"max_handshake_seconds": 2, "max_associations": 1}
    with running(tmp_path, **pki.ours.settings, **quick) as ours, ExitStack() as callers:
        for start in starts:
            callers.enter_context(socket.create_connection(("127.0.0.1", ours.port))).send(start)
        echo(ours.port, trusted=pki.trusted)
        assert logged(ours.archive, "neither TLS nor DICOM")
        assert logged(ours.archive, "did not finish the handshake in time")
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(TlsError, match="in time"):
        echo(silent.getsockname()[1], timeout=0.1, trusted=pki.trusted)


def test_a_renewed_certificate_needs_no_restart(tmp_path):
    old = issue(tmp_path, "ours")
    with running(tmp_path / "data", **old.settings) as ours:
        old.key.write_text("halfway")
        echo(ours.port, pin=old.fingerprint)
        echo(ours.port, pin=issue(tmp_path, "ours").fingerprint)


def test_trust_is_withdrawn_even_from_the_last_caller(tmp_path, pki):
    (trusted := tmp_path / "trusted.pem").write_text(pki.device.certificate.read_text())
    own, strict = issue(tmp_path, "ours"), {"tls_client_certificates": "dicom"}
    with running(tmp_path / "data", **own.settings, **strict, tls_trusted=trusted) as ours:
        trusted.write_text("")
        with pytest.raises(TlsError, match="does not trust"):
            echo(ours.port, pki.device, pin=own.fingerprint)
        trusted.write_text(pki.device.certificate.read_text())
        echo(ours.port, pki.device, pin=own.fingerprint)
        own.key.write_text("halfway")
        echo(ours.port, pki.device, pin=own.fingerprint)
        trusted.write_text(pki.stranger.certificate.read_text())
        with pytest.raises(TlsError):
            echo(ours.port, pki.device, pin=own.fingerprint)


def test_files_that_cannot_be_used(tmp_path, pki):
    der, locked = tmp_path / "ours.cer", tmp_path / "locked.key"
    der.write_bytes(pki.ours.parsed.public_bytes(serialization.Encoding.DER))
    with_password = serialization.PrivateFormat.PKCS8, serialization.BestAvailableEncryption(b"x")
    locked.write_bytes(pki.ours.secret.private_bytes(PEM, *with_password))
    none = {"tls_certificate": None, "tls_key": None}
    for changed, words in [
        ({"tls_key": pki.device.key}, "does not match the certificate"),
        ({"tls_key": locked}, "has a password"),
        ({"tls_key": None}, "holds no private key"),
        ({"tls_key": "missing.key"}, "data/missing.key cannot be read"),
        ({"tls_certificate": "missing.pem"}, "missing.pem cannot be read"),
        ({"tls_certificate": pki.ours.key}, "holds no certificate"),
        ({"tls_certificate": der}, "is not PEM"),
        ({"tls_certificate": None}, "without tls_certificate"),
        ({"tls_client_certificates": "both"}, "set tls_trusted"),
        (none | {"plain_dicom": False}, "no certificate for TLS"),
        (none | {"tls_client_certificates": "dicom"}, "no certificate for TLS"),
    ]:
        with pytest.raises(FilmroomError, match=words), ExitStack() as stack:
            stack.enter_context(running(tmp_path / "data", **pki.ours.settings | changed))


def test_trusted_certificates_as_windows_saves_them(tmp_path, server, pki):
    text = "Our authority\r\n" + pki.trusted.read_text().replace("\n", "\r\n")
    der = ssl.PEM_cert_to_DER_cert(pki.trusted.read_text())
    for number, content in enumerate((text.encode("utf-16"), text.encode("utf-8-sig"), der)):
        (path := tmp_path / f"{number}.cer").write_bytes(content)
        echo(server.port, pki.device, trusted=path)


def test_marking_a_peer(archive, pki):
    pin, data = pki.stranger.fingerprint, archive.settings.data
    for typed in (pin.lower().replace(":", " "), f"sha256 Fingerprint={pin}\n", "\u200e" + pin):
        assert checked_fingerprint(typed) == pin
    with pytest.raises(FilmroomError, match="SHA-1"):
        checked_fingerprint("ab" * 20)
    with pytest.raises(FilmroomError, match="fingerprint"):
        find_peer(archive, "A@127.0.0.1:1/tls=")
    assert find_peer(archive, "A@127.0.0.1:1").tls is None
    assert str(find_peer(archive, "A@[::1]:1/TLS")) == "A@[::1]:1/tls"
    filmroom("device", "add", "Far", "A@127.0.0.1:1", "--fingerprint", pin.lower(), data=data)
    assert find_peer(archive, "Far").tls == Tls(pin=pin)
    with pytest.raises(FilmroomError, match="only used with TLS"):
        archive.devices.save(replace(archive.devices.lookup("Far"), tls=False))
