"""Every query and retrieval shows the corrected values, and nothing that is in the bin."""

import re
from io import BytesIO
from zipfile import ZipFile

import pytest
from dicomweb_client import DICOMwebClient
from pydicom import dcmread
from pypdf import PdfReader
from starlette.testclient import TestClient
from support.browser import serving
from support.cases import Case
from support.correcting import BY, correcting, names, patient_of, served, study_of
from support.in_process import filmroom, filmroom_json
from support.peers import dcmtk
from support.samples import data_set_bytes, encoded, in_series_of, make_instance, store
from support.teeth import intra_oral

from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.devices import Device
from filmroom.archive.maintenance import reindex
from filmroom.archive.queries import Query
from filmroom.scp.server import listen
from filmroom.settings import load_settings
from filmroom.workflows.studies import image_key

NAME = "Żak^Rex"


@pytest.fixture
def sample(archive):
    """Corrected, beside an image that is in the bin."""
    kept = make_instance(SpecificCharacterSet="ISO_IR 100")
    for one in (kept, deleted := in_series_of(kept)):
        store(archive, one)
    correcting(archive).edit(patient_of(archive, kept), {"name": NAME, "id": "NEW-1"})
    archive.bin.put(study_of(archive, kept), BY, image=image_key(served(archive, deleted)))
    return kept


@pytest.mark.needs("dcmtk")
def test_dcmtk_finds_and_gets_the_corrected_patient(archive, sample, tmp_path):
    archive.devices.save(Device(name="Desk", ae_title="DESK", host="127.0.0.1"))
    with (
        Archive(load_settings(archive.settings.data, dicom_port=0)) as own,
        listen(own) as listener,
    ):

        def ask(tool, patient_id, *options):
            (folder := tmp_path / tool / patient_id).mkdir(parents=True)
            peer = ("-aet", "DESK", "-aec", "FILMROOM", "127.0.0.1", listener.port)
            keys = ("-k", "QueryRetrieveLevel=PATIENT", "-k", f"PatientID={patient_id}")
            dcmtk(tool, "-P", "-od", folder, *keys, *options, *peer)
            return [str(dcmread(path).PatientName) for path in folder.iterdir()]

        assert ask("findscu", "NEW-1", "-X", "-k", "PatientName") == [NAME]
        assert ask("findscu", "SAMPLE-1", "-X", "-k", "PatientName") == []
        assert ask("getscu", "NEW-1") == [NAME]


def test_dicomweb_and_downloads(archive, sample, app, api, bearer):
    uid, study = sample.StudyInstanceUID, study_of(archive, sample)
    with serving(app) as address:
        client = DICOMwebClient(f"{address}/dicom-web", headers=bearer)
        assert len(client.search_for_instances(search_filters={"PatientID": "NEW-1"})) == 1
        (metadata,), (whole,) = client.retrieve_study_metadata(uid), client.retrieve_study(uid)
        assert metadata["00100010"]["Value"][0]["Alphabetic"] == whole.PatientName == NAME
        assert whole.PixelData == sample.PixelData
        client.store_instances([whole])
    assert len(list(archive.store.keys())) == 2
    uids = {
        "studyUID": uid,
        "seriesUID": whole.SeriesInstanceUID,
        "objectUID": whole.SOPInstanceUID,
    }
    asked = uids | {"requestType": "WADO", "contentType": "application/dicom"}
    assert dcmread(BytesIO(api.get("/dicom-web/wado", params=asked).content)).PatientName == NAME
    for original, name in (("false", NAME), ("true", "Sample^Rex")):
        files = ZipFile(
            BytesIO(api.get(f"/api/studies/{study}/download?original={original}").content)
        )
        image, directory = (dcmread(BytesIO(files.read(one))) for one in files.namelist())
        assert image.PatientName == directory.DirectoryRecordSequence[0].PatientName == name
    key = image_key(served(archive, sample))
    one = api.get(f"/api/studies/{study}/instances/{key}/download?original=true")
    assert data_set_bytes(one.content) == encoded(sample)
    tags = f"/studies/{study}/viewer/{key}/tags"
    assert "NEW-1" in api.get(tags).text
    api.patch(f"/api/patients/{patient_of(archive, sample)}", json={"id": "NEW-2"})
    assert "NEW-2" in api.get(tags).text
    api.delete(f"/api/studies/{study}/series/{sample.SeriesInstanceUID}")
    for path in (tags, f"/studies/{study}/pictures/{key}", f"/dicom-web/studies/{uid}/metadata"):
        assert api.get(path).status_code == 404
    deletions = [one["change"]["id"] for one in api.get("/api/bin").json()]
    assert api.post("/api/bin/empty", json={"deletions": deletions}).json() == {"instance_count": 2}


def test_reports_drafts_and_mounts_go_with_their_study_and_come_back(archive, app, api):
    case = Case(archive, api, film := intra_oral([36]))
    case.write(findings=[{"id": "a", "text": "A finding."}])
    moved = case.call("POST", "/move", {"to": {"name": "Other^Ann", "id": "O-1"}, "reason": "Slip"})
    accounts = app.state.site.accounts
    accounts.add_user("Signer", "sample password", "clinician")
    person = TestClient(app, follow_redirects=True)
    page = person.get(f"/sign-in/link?key={accounts.create_sign_in_link('Signer')}").text
    person.headers["X-CSRF-Token"] = re.search(r'csrf-token" content="(\w+)', page)[1]
    case.client = person
    report = case.sign()["key"]
    shown = case.call("GET", "/mount")
    positions = {
        box["position"]: [{"key": key} for key in box["films"]]
        for box in shown["boxes"]
        if box["films"]
    }
    case.call(
        "POST",
        "/mount",
        {"layout": shown["layout"], "positions": positions, "newest": None},
        status=201,
    )

    def check(name, patient_id):
        held = archive.index.instances(Query(Level.IMAGE))
        assert len(held) >= 3 and names(archive) == [(name, 1)]
        assert {case.dataset(image_key(one)).PatientID for one in held} == {patient_id}
        pdf = api.get(f"{case.address}/reports/{report}?format=pdf").content
        assert patient_id in PdfReader(BytesIO(pdf)).pages[0].extract_text()
        assert case.call("GET", "/mount")["version"]

    check("Other^Ann", "O-1")
    assert api.post(f"/api/corrections/{moved['id']}/undo").json()["undone_by"] == "Dr S"
    for _ in range(2):
        check(str(film.PatientName), film.PatientID)
        reindex(archive)


def test_the_commands(archive, tmp_path):
    first, other = make_instance(), make_instance(PatientName="Tom")
    for one in (first, other):
        store(archive, one)
    data = {"data": archive.settings.data}
    refused = filmroom("correct", "edit", "SAMPLE-1", "--sex", "F", status=1, **data)
    assert "Give the key" in refused.stderr and patient_of(archive, other) in refused.stderr
    moved = filmroom_json(
        "correct", "move", other.StudyInstanceUID, "--name", "Tom", "--id", "T", **data
    )
    filmroom("correct", "merge", "T", "--into", "SAMPLE-1", "--reason", "Twice", **data)
    assert (
        names(archive) == [("Sample^Rex", 2)] and archive.corrections.history()[0].reason == "Twice"
    )
    filmroom("bin", "put", first.StudyInstanceUID, **data)
    filmroom("export", tmp_path / "out", "--original", **data)
    assert [dcmread(path).PatientName for path in (tmp_path / "out").rglob("I0*")] == ["Tom"]
    assert "erase 1 instance for good" in filmroom("bin", "empty", status=1, **data).stderr
    filmroom("bin", "empty", "--yes", **data)
    filmroom("correct", "undo", moved["id"], **data)
    assert names(archive) == [("Tom", 1)] and len(list(archive.store.keys())) == 1
