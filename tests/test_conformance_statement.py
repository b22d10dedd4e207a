"""The Conformance Statement is current, and a running server does what it says."""

import re
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import pytest
from pydicom import Dataset
from pydicom.uid import UID_dictionary
from pynetdicom import AE, build_role, evt
from pynetdicom.dsutils import encode
from support.dimse import DX, EXPLICIT, FIND, associated, identifier, store_bytes

from filmroom.archive.archive import Archive
from filmroom.net.errors import RejectedError
from filmroom.net.peer import Peer
from filmroom.scp.server import listen
from filmroom.settings import load_settings

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "conformance-statement.md"
TEXT = PAGE.read_text("utf-8")
PRIVATE, HANGING_PROTOCOL = "2.25.77", "1.2.840.10008.5.1.4.38.1"

pytestmark = pytest.mark.embedded


def rows(head):
    """Of the page's table whose first line starts so."""
    lines = TEXT.split(f"\n| {head}")[1].split("\n\n")[0].splitlines()[2:]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


SERVICES = rows("SOP class | UID | SCU")
STORAGE = [uid for _, uid, _ in rows("SOP class | UID | Asked for")]


@pytest.fixture(scope="module")
def generator():
    sys.path.insert(0, str(ROOT))
    try:
        return import_module("scripts.conformance_statement")
    finally:
        sys.path.remove(str(ROOT))


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with Archive(load_settings(tmp_path_factory.mktemp("data"), dicom_port=0)) as archive:
        yield archive


@pytest.fixture(scope="module")
def server(served):
    with listen(served) as listener:
        yield listener


def test_the_page_is_current(generator, archive):
    current = generator.page(archive).splitlines()
    assert TEXT.splitlines() == current, "run python -m scripts.conformance_statement"


def test_a_status_without_a_cause_stops_the_generator(generator, monkeypatch):
    monkeypatch.delitem(generator.statuses._SERVICES["Print"][1], 0xC605)
    with pytest.raises(LookupError, match=r"Print: .* C605"):
        generator.statuses.parts()


def test_every_link_leads_to_a_heading():
    links = set(re.findall(r"\]\(([^)#]*)#?([^)]*)\)", TEXT))
    assert len(links) > 40
    for name, anchor in links:
        headings = re.findall(r"(?m)^#+ (.*)", (PAGE.parent / (name or PAGE.name)).read_text())
        anchors = {re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings}
        assert anchor in {"", *anchors}, f"{name}#{anchor}"


def test_the_listed_classes_are_accepted_and_all_others_refused(server):
    listed = {uid for _, uid, _, scp in SERVICES if scp == "Y"} | {*STORAGE, PRIVATE}
    others = {uid for uid, entry in UID_dictionary.items() if "Class" in entry[1]} - listed
    assert {"1.2.840.10008.5.1.4.34.6.1", "1.2.840.10008.5.1.1.14", "1.2.840.10008.4.2"} < others
    asked, results = sorted(listed | others), {}
    for start in range(0, len(asked), 127):
        contexts = [(uid, EXPLICIT) for uid in (DX, *asked[start : start + 127])]
        with associated(server, *contexts, called="ANY_TITLE") as association:
            answered = association.accepted_contexts + association.rejected_contexts
            results |= {one.abstract_syntax: one.result for one in answered}
    assert results == dict.fromkeys(listed, 0) | dict.fromkeys(others, 3)
    assert {UID_dictionary[uid][1] for uid in STORAGE} == {"SOP Class"}


def test_the_listed_syntaxes_roles_and_parameters_hold(server):
    syntaxes = [row[1] for row in rows("Transfer syntax | UID")] + [PRIVATE]
    # Filmroom is then the SCU: of storage in a C-GET, and of commitment when a peer reports.
    turned = ["1.2.840.10008.5.1.4.1.1.2", "1.2.840.10008.1.20.1"]
    contexts = [(DX, one) for one in syntaxes] + [(uid, EXPLICIT) for uid in turned]
    roles = [build_role(uid, scp_role=True) for uid in turned]
    with associated(server, *contexts, ext_neg=roles) as association:
        accepted, acceptor = association.accepted_contexts, association.acceptor
    assert [(one.abstract_syntax, one.transfer_syntax[0]) for one in accepted] == contexts
    assert [one.abstract_syntax for one in accepted if one.as_scp] == turned
    said = dict(rows("Parameter | Value"))
    assert said["Implementation Class UID"] == acceptor.implementation_class_uid
    assert said["Implementation Version Name"] == f"`{acceptor.implementation_version_name}`"
    assert said["Maximum Length offered"] == f"{acceptor.maximum_length:,} bytes"


def test_an_object_without_a_patient_is_found_by_the_listed_keys(server):
    protocol = Dataset()
    protocol.SOPClassUID, protocol.SOPInstanceUID = HANGING_PROTOCOL, "2.25.78"
    content = encode(protocol, is_implicit_vr=False, is_little_endian=True)
    query = identifier("IMAGE", SOPInstanceUID="2.25.78")
    for _, _, tag, *_ in rows("Level | Attribute | Tag"):
        query.setdefault(int(re.sub(r"\W", "", tag), 16))
    with associated(server, (HANGING_PROTOCOL, EXPLICIT), FIND) as association:
        context = association.accepted_contexts[0]
        assert store_bytes(association, context, "2.25.78", content).Status == 0
        (pending, match), _ = association.send_c_find(query, FIND)
    assert (pending.Status, match.SOPClassUID) == (0xFF00, HANGING_PROTOCOL)
    assert match.StudyInstanceUID and set(query.keys()) < set(match.keys())


def test_it_proposes_the_classes_listed_for_an_scu(generator, served):
    heard = set()

    def note(event):
        requestor = event.assoc.requestor
        proposed = requestor.primitive.presentation_context_definition_list
        heard.update({one.abstract_syntax for one in proposed} - set(requestor.role_selection))

    device = AE("ANOTHER")
    device.require_called_aet = True
    device.add_supported_context(DX)
    peer = device.start_server(("127.0.0.1", 0), False, evt_handlers=[(evt.EVT_REQUESTED, note)])
    try:
        there = Peer("PEER", *peer.server_address)
        for _, act in generator.classes.activities(served, there):
            with suppress(RejectedError):
                act()
    finally:
        peer.shutdown()
    sent = generator.classes._OWN_CLASS
    assert heard == {uid for _, uid, scu, _ in SERVICES if scu == "Y"} | {sent}
