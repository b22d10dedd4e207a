import re
import socket

from pynetdicom import AE
from pynetdicom.sop_class import Verification

from filmroom.archive.connections import LogEntry
from filmroom.archive.devices import Device

SAMPLE = {"name": "Sample", "ae_title": "SAMPLE", "host": "127.0.0.1"}
SOURCE = "SAMPLE@127.0.0.1"


def test_a_waiting_device_is_announced_and_approved(archive, admin, viewer):
    archive.devices.saw(Device(name=None, ae_title="SAMPLE", host="127.0.0.1", approved=False))
    assert ["1 device is waiting" in one.get("/").text for one in (admin, viewer)] == [True, False]
    assert f'value="{SOURCE}"' in admin.get("/devices").text
    assert admin.submit("/devices/1/approve", source="GONE@127.0.0.1").status_code == 404
    assert not archive.devices.get(1).approved
    admin.submit("/devices/1/approve", source=SOURCE)
    assert archive.devices.get(1).approved


def test_add_edit_and_remove_a_device(archive, admin):
    refused = admin.submit("/devices", **SAMPLE, port="eleven")
    assert refused.status_code == 400
    assert "A port is a number" in refused.text and 'value="SAMPLE"' in refused.text
    admin.submit("/devices", **SAMPLE, port="", approved="on")
    assert archive.devices.all() == [Device(id=1, **SAMPLE)]
    edit = SAMPLE | {"source": SOURCE, "port": "104"}
    assert "not a character set" in admin.submit("/devices/1", **edit, charset="runes").text
    admin.submit("/devices/1", **edit, charset="cp1251")
    assert archive.devices.get(1) == Device(
        id=1, **SAMPLE, port=104, charset="cp1251", approved=False
    )
    assert 'value="cp1251"' in admin.get("/devices/1").text
    admin.submit("/devices/1/remove", source=SOURCE)
    assert archive.devices.all() == []
    assert admin.get(f"/devices/{10**30}").status_code == 400


def test_echo_reaches_a_peer(archive, admin):
    peer = AE("SAMPLE")
    peer.add_supported_context(Verification)
    server = peer.start_server(("127.0.0.1", 0), block=False)
    try:
        archive.devices.save(Device(**SAMPLE, port=server.server_address[1]))
        assert "Sample answered" in admin.submit("/devices/1/echo", source=SOURCE).text
    finally:
        server.shutdown()


def test_echo_reports_a_port_where_nothing_listens(archive, admin):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        archive.devices.save(Device(**SAMPLE, port=unused.getsockname()[1]))
        assert "The test of Sample failed" in admin.submit("/devices/1/echo", source=SOURCE).text


def test_the_connection_log_is_filtered(archive, admin):
    for title, problems in (("ONE", []), ("TWO", ["<b>refused</b>; `filmroom device approve`"])):
        entry = LogEntry(address="127.0.0.1", calling_ae=title, summary=f"did {title}")
        entry.problems = problems
        archive.connections.save(entry)
    expected = {"": ["TWO", "ONE"], "ae_title=ONE": ["ONE"], "problems=on": ["TWO"]}
    for query, titles in expected.items():
        assert re.findall(r"did (\w+)", admin.get(f"/connections?{query}").text) == titles
    page = admin.get("/connections").text
    assert "&lt;b&gt;refused" in page and "<code>filmroom device approve</code>" in page


def test_users(admin, stranger, accounts):
    name = 'Sample "a/b" <i>'
    admin.submit("/users", name=name, password="sample password", role="viewer")
    assert "<i>" not in admin.get("/users").text
    admin.submit("/users/role", name=name, role="clinician")
    admin.submit("/users/password", name=name, password="another password")
    assert stranger.sign_in(name, "another password").status_code == 303
    assert [user.role for user in accounts.users()] == ["admin", "clinician"]
    admin.submit("/users/remove", name=name)
    assert stranger.get("/").status_code == 303
    assert "last admin" in admin.submit("/users/remove", name="admin").text


def test_a_token_is_shown_once_and_works_until_revoked(admin, stranger):
    created = admin.submit("/tokens", name="admin", role="viewer")
    token = re.search(r'class="secret">(\w+)', created.text)[1]
    assert token not in admin.get("/tokens").text
    stranger.headers["Authorization"] = f"Bearer {token}"
    assert stranger.get("/").status_code == 200
    assert "token has no password" in stranger.post("/password").text
    admin.submit("/tokens/revoke", name="admin")
    assert stranger.get("/").status_code == 401
