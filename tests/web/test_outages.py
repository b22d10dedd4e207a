"""A store or a database that is away is never taken for an image that is damaged or absent."""

import itertools
import zipfile
from io import BytesIO

import pytest
from fastapi.testclient import TestClient
from support.cases import Case
from support.dimse import MOVE, associated, identifier
from support.pet import pet_slices
from support.teeth import carestream

from filmroom.archive.accounts import Role
from filmroom.errors import DamagedObjectError, DiskFullError, UnreachableError, skipping_unreadable
from filmroom.scp.server import listen
from filmroom.workflows.studies import get_study

DOWN = "the object store is down or does not answer"


def down(*_):
    raise UnreachableError(DOWN)


def test_an_outage_at_any_read_is_told_and_not_remembered(archive, app, accounts, monkeypatch):
    token = accounts.create_token("Dr S", Role.CLINICIAN)
    client = TestClient(app, headers={"Authorization": f"Bearer {token}"})
    case, dental = Case(archive, client), Case(archive, client, carestream(36))
    first, *others = pet_slices()
    pet = Case(archive, client, first)
    for one in others:
        pet.add(one)
    case.measure(case.drawn("length", [1, 1], [9, 9]))
    patient = get_study(archive, case.study).facts["patient_key"]
    really_open = archive.store.open

    def answers(address):
        """With the store failing at its first read, at its second, and so on."""
        for failing in itertools.count():
            reads = itertools.count()

            def flaky(key, reads=reads, failing=failing):
                return down() if next(reads) == failing else really_open(key)

            monkeypatch.setattr(archive.store, "open", flaky)
            answer = client.get(address)
            if next(reads) <= failing:
                assert failing and answer.status_code == 200, (address, answer.text)
                return
            yield answer

    for address in (
        f"/studies/{case.study}/viewer/{case.key}/stack",
        f"/studies/{case.study}/viewer/{case.key}/frames",
        f"/studies/{case.study}/conformance",
        f"{case.address}/download?format=png",
        f"{case.address}/download",
        f"/api/patients/{patient}/trends",
        f"/studies/{dental.study}/mount",
        f"{dental.address}/mount/picture",
        f"/studies/{pet.study}/pet/manifest",
    ):
        for answer in answers(address):
            if "download" in address and answer.status_code == 200:  # begun, and so broken off
                assert not zipfile.is_zipfile(BytesIO(answer.content)), address
            else:
                assert (answer.status_code, DOWN[1:] in answer.text) == (503, True), address


def test_a_move_does_not_call_its_destination_unknown(archive, monkeypatch):
    with listen(archive) as server, associated(server, MOVE) as association:
        monkeypatch.setattr(archive.devices, "titled", down)
        request = identifier("STUDY", StudyInstanceUID="1.2.3")
        ((answer, _),) = association.send_c_move(request, "PACS", MOVE)
    assert answer.Status == 0xA701


def test_only_what_is_wrong_with_the_object_is_skipped():
    with skipping_unreadable():
        raise DamagedObjectError
    with pytest.raises(DiskFullError), skipping_unreadable():
        raise DiskFullError  # an object from S3 is read through a file on this disk
