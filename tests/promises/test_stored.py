"""What users stored with a release opens, whole, in every later one. So does their backup.

A RELEASED FOLDER IS NEVER REMADE, and what is expected of it here never changes. If a test fails,
mend the product, as with a migration. Each new version adds its own file to `folders/`, made by
`PYTHONPATH=tests python -m promises.stored`; `filling.py` says what is in it.
"""

import json
import shutil
import tarfile
import time
from io import BytesIO
from zipfile import ZipFile

import numpy as np
import pytest
from PIL import Image
from promises.practice import STEP_CLASS, STEP_UID, csrf_token, practice_in
from promises.stored import FOLDERS
from pydicom import dcmread
from pypdf import PdfReader
from support.dimse import associated
from support.in_process import filmroom
from support.worklist import ask, entry, item

from filmroom import pet
from filmroom.settings import load_settings

pytestmark = pytest.mark.embedded

DAY = 86400
RAMP = [list(range(0, 640, 10))] * 64
VERSIONS = sorted({"0.1.0", *(path.name.removesuffix(".tar.xz") for path in FOLDERS.glob("*.xz"))})


@pytest.fixture(
    scope="module",
    params=[(version, form) for version in VERSIONS for form in ("data", "restored")],
    ids="-".join,
)
def unpacked(request, tmp_path_factory):
    (version, form), folder = request.param, tmp_path_factory.mktemp("released")
    with tarfile.open(FOLDERS / f"{version}.tar.xz") as packed:
        for member in packed:
            (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
            (folder / member.name).write_bytes(packed.extractfile(member).read())
    if form == "restored":
        filmroom("restore", folder / "backup", data=folder / form)
    return folder / form


@pytest.fixture
def notes(unpacked):
    return json.loads(unpacked.with_name("notes.json").read_text())


@pytest.fixture
def wait_until(notes, monkeypatch):
    """Sets the clock to so many days after the folder was made."""

    def set_clock(days):
        start = notes["made_at"] + days * DAY - time.monotonic()
        monkeypatch.setattr(time, "time", lambda: start + time.monotonic())

    return set_clock


@pytest.fixture
def practice(unpacked, notes, wait_until, tmp_path):
    wait_until(3650)
    with practice_in(shutil.copytree(unpacked, tmp_path / "data"), notes["token"]) as opened:
        yield opened


def columns(rows, names):
    return [tuple(row[name] for name in names.split()) for row in rows]


def address_of(practice, accession):
    return f"/studies/{practice.study(accession)['key']}"


def images_of(practice, accession, query=""):
    """Each as it is listed, and as it is downloaded."""
    study = practice.study(accession)
    for one in study["series"][0]["instances"]:
        address = f"/studies/{study['key']}/instances/{one['key']}/download{query}"
        yield one, practice.dataset(address)


def test_images(practice, notes):
    studies = practice.studies()
    assert {
        one["accession_number"]: (one["patient"]["name"], one["date"], one["instance_count"])
        for one in studies
    } == {
        "ACC-REX": ("Sample^Rex", "2026-01-02", 9),
        "ACC-TWICE": ("Образец^Мурка", "2026-01-02", 1),
        "ACC-EDITED": ("Sample^Max", "2026-01-02", 1),
        "ACC-MERGED": ("Sample^Max", "2026-01-02", 1),
        "ACC-PET": ("Sample^Phantom", "2025-03-01", 3),
        "ACC-TEETH": ("Sample^Dana", "2024-03-05", 4),
    }
    # Bookmarks and other programs hold these.
    assert dict(columns(studies, "accession_number key")) == notes["keys"]
    images = list(images_of(practice, "ACC-REX"))
    syntaxes = [image.file_meta.TransferSyntaxUID[17:] for _, image in images]
    assert syntaxes == [".1", "", ".1.99", ".5", ".4.70", ".4.80", ".4.90"]
    for _, image in images:
        assert (image.ResponsiblePerson, image.pixel_array.tolist()) == ("Müller^Zoë", RAMP)
    checked = practice.cli("verify")
    assert columns([checked], "sound sound_films damage unlisted") == [(21, 1, [], [])]

    assert columns(practice.get("/review"), "kind") == [("conflict",)]
    versions = {one["replaced"]: image for one, image in images_of(practice, "ACC-TWICE")}
    assert versions[True].pixel_array.tolist() == RAMP
    assert np.unique(versions[False].pixel_array).tolist() == [7]

    volume = pet.suv([image for _, image in images_of(practice, "ACC-PET")])
    assert volume.calibration.is_suv and volume.values == pytest.approx(np.ones((1, 3, 8, 8)))


def test_reports(practice):
    rex = address_of(practice, "ACC-REX")
    (line,) = practice.get(f"{rex}/measurements")["measurements"]
    assert line["points"] == [[4, 4], [44, 4]]
    assert columns(line["figures"], "name value unit") == [("Length", 10, "mm")]
    (signed,) = (one for one in practice.get(f"{rex}/reports") if one["signed"])
    assert signed["status"].startswith("Signed by Dr Sample") and signed["amendable"]
    (page, *_) = PdfReader(BytesIO(practice.get(f"{rex}/reports/{signed['key']}?format=pdf"))).pages
    for words in ("Sample Clinic", "1 Sample Lane", "A nodule in the left lung.", "granuloma"):
        assert words in page.extract_text()
    assert (page.mediabox.width, page.mediabox.height) == (612, 792)

    draft = practice.get(f"{address_of(practice, 'ACC-TWICE')}/draft")
    assert (draft["draft"]["history"], draft["editor"]) == ("Lahmt. 猫", "Dr Sample")
    assert ("Sample thorax", ["Clear lungs."]) in columns(
        practice.get("/report-templates"), "name findings"
    )
    logo = Image.open(BytesIO(practice.get("/letterhead/logo"))).convert("RGB")
    assert (logo.size, logo.getpixel((3, 3))) == ((12, 8), (200, 30, 30))


def test_the_mount_and_the_settings(practice):
    mount = practice.get(f"{address_of(practice, 'ACC-TEETH')}/mount")
    assert (mount["layout"], len(mount["versions"]), mount["editable"]) == ("SAMPLE-2", 1, True)
    assert [box["position"] for box in mount["boxes"]] == ["R", "L"]
    films = [mount["films"][key] for box in mount["boxes"] for key in box["films"]]
    assert columns(films, "teeth rotation window") == [
        (["17", "16", "47", "46"], 0, None),
        (["26", "27", "36", "37"], 180, {"center": 1000, "width": 500}),
    ]
    assert "Two bitewings" in practice.run("dental", "layouts")
    assert practice.get("/server")["ae_title"] == "SAMPLECLINIC"
    assert load_settings(practice.folder).session_hours == 3


def test_orders_and_the_step_that_was_begun(practice):
    def orders():
        return columns(practice.get("/orders?date=2026-01-05"), "accession procedure time state")

    assert orders() == [
        ("ORDER-STAR", "Hock", "09:30", "scheduled"),
        ("ORDER-LUNA", "Skull", "09:30", "in progress"),
        ("ORDER-MILO", "Hips", "09:30", "cancelled"),
    ]
    with associated(practice, STEP_CLASS) as device:
        ended = item(PerformedProcedureStepStatus="COMPLETED")
        assert device.send_n_set(ended, STEP_CLASS, STEP_UID)[0].Status == 0
    assert orders()[1][-1] == "completed"
    query = entry(PatientName="", ScheduledProcedureStepStartDate="20260105")
    assert [one.PatientName for one in ask(practice, query)[0]] == ["Sample^Star"]


def test_what_waits(practice):
    (film,) = practice.get("/films")["films"]
    assert columns([film], "state device title") == [("waiting", "SAMPLE_XRAY", "Sample job")]
    assert len(PdfReader(BytesIO(practice.get(f"/films/{film['key']}/pdf"))).pages) == 1

    (exposure,) = practice.get("/outbox")
    assert columns([exposure], "destination patient state") == [
        ("Surgery", "Bella (SAMPLE-8)", "waiting")
    ]
    image = practice.dataset(f"/outbox/{exposure['key']}/download")
    assert (image.KVP, image.pixel_array[5, :3].tolist()) == (70, [0, 100, 200])
    assert columns(practice.get("/stations"), "name settings") == [
        ("Room1", {"pixel_spacing": "0.14", "kvp": "70"})
    ]

    rules, jobs = practice.get("/forwarding/rules"), practice.get("/jobs")
    assert columns(rules, "to modalities enabled") == [("Surgery", ["PT"], True)]
    assert columns(jobs, "kind state done total") == [("forwarding", "waiting", 0, 3)]


def test_corrections_and_the_bin(practice):
    changes = practice.get("/corrections")
    assert columns(changes, "kind reason can_be_undone") == [
        ("delete", "Blurred", True),
        ("empty", "", False),
        ("delete", "A test shot", False),
        ("merge", "One dog", True),
        ("edit", "Misspelt", True),
    ]
    for accession, received in (("ACC-EDITED", "Sampel^Max"), ("ACC-MERGED", "Sample^Maxi")):
        ((_, served),) = images_of(practice, accession)
        ((_, original),) = images_of(practice, accession, "?original=true")
        assert (served.PatientName, served.PatientID) == ("Sample^Max", "SAMPLE-4")
        assert original.PatientName == received
    animal = practice.get(f"{address_of(practice, 'ACC-REX')}/animal")
    assert columns(animal["corrections"], "field text author") == [("view", "VD", "Dr Sample")]

    assert columns(practice.get("/bin"), "instance_count") == [(1,)]
    for change in (changes[0], changes[3]):
        practice.call("POST", f"/corrections/{change['id']}/undo")
    assert [one.pixel_array.tolist() for _, one in images_of(practice, "ACC-BINNED")] == [RAMP]
    assert practice.study("ACC-MERGED")["patient"]["name"] == "Sample^Maxi"


def test_accounts_devices_and_the_trail(practice, notes):
    assert columns(practice.get("/users"), "name role") == [
        ("Dr Sample", "clinician"),
        ("Sample Nurse", "viewer"),
    ]
    assert columns(practice.get("/tokens"), "name role") == [("sample-program", "admin")]
    assert practice.signed_in("Sample Nurse").get("/api/me").json()["role"] == "viewer"
    assert columns(practice.get("/devices"), "name ae_title host port approved charset") == [
        ("Surgery", "SURGERY", "127.0.0.1", notes["port"], True, ""),
        ("X-ray room", "XRAY1", "192.0.2.7", None, True, "ISO_IR 144"),
    ]
    connections = columns(practice.get("/connections"), "calling_ae summary")
    assert ("SAMPLE_XRAY", "Received 1 film.") in connections
    trail = practice.cli("audit", "--limit", "500")
    assert {
        ("Dr Sample", "web", "change", "Sample^Rex"),
        ("SAMPLE_XRAY", "dicom", "print", ""),
        ("sample", "command", "change", "Sample^Milo"),
        ("sample-program", "api", "delete", "Sample^Gone"),
    } <= set(columns(trail, "who entrance action patient_name"))


def test_a_link_opens_until_it_ends(practice, notes, wait_until):
    assert sorted(columns(practice.get("/links?ended=true"), "recipient state")) == [
        ("Sample Owner", "expired"),
        ("Wrong Person", "revoked"),
    ]
    wait_until(13)
    (address, secret), guest = notes["link"].split("#"), practice.client()
    form = {"secret": secret, "csrf_token": csrf_token(guest, address)}
    assert guest.post(address, data=form).is_success
    assert "Probably a granuloma." in guest.get(address).text
    download = guest.get(f"{address}/api/studies/{notes['keys']['ACC-REX']}/download")
    with ZipFile(BytesIO(download.content)) as files:
        names = [name for name in files.namelist() if name != "DICOMDIR"]
        assert "2.25.106" in {dcmread(files.open(name)).SOPInstanceUID for name in names}
