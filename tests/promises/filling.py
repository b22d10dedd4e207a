"""One of every kind of thing that a practice stores, put there as users would."""

from io import BytesIO
from pathlib import Path

import numpy as np
from PIL import Image
from promises.practice import PASSWORD, STEP_CLASS, STEP_UID, VET
from pydicom import uid
from support import films
from support.cases import radiograph
from support.dimse import associated
from support.forwarding import work
from support.pet import pet_slices
from support.samples import file_bytes, in_series_of
from support.teeth import intra_oral
from support.worklist import item

from filmroom.archive.accounts import Accounts
from filmroom.capture.files import encode
from filmroom.dental import Tooth

SETTINGS = 'ae_title = "SAMPLECLINIC"\npaper = "letter"\nsession_hours = 3\n'
LAYOUTS = """[[layout]]
name = "SAMPLE-2"
title = "Two bitewings"
creator = "Sample Dental"
positions = [
  { code = "R", x = 0, y = 0, teeth = [17, 16, 47, 46] },
  { code = "L", x = 43, y = 0, teeth = [26, 27, 36, 37] },
]
"""


def fill(practice, closed_port):
    """Works in the current folder. Returns the secret address of a link."""
    accounts = Accounts(practice.archive.database)
    accounts.add_user(VET, PASSWORD, "clinician")
    accounts.add_user("Sample Nurse", PASSWORD, "viewer")
    practice.run("device", "add", "Surgery", f"SURGERY@127.0.0.1:{closed_port}")
    xray = {"name": "X-ray room", "ae_title": "XRAY1", "host": "192.0.2.7", "approved": True}
    practice.call("POST", "/devices", xray | {"charset": "ISO_IR 144"})
    practice.call("POST", "/forwarding/rules", {"to": "Surgery", "modalities": ["PT"]})
    for step in (_radiographs, _reports, _mount, _pet, _orders, _films, _station, _corrections):
        step(practice)
    work(practice.archive)
    address = f"/studies/{practice.study('ACC-REX')['key']}/links"
    link = practice.call("POST", address, {"recipient": "Sample Owner", "download": True})
    ended = practice.call("POST", address, {"recipient": "Wrong Person"})
    practice.call("DELETE", f"/links/{ended['id']}")
    return link["url"]


def _upload(practice, *instances):
    for instance in instances:
        practice.call("POST", "/upload", content=file_bytes(instance))


def _alone(practice, number, name, accession, **more):
    said = {"PatientName": name, "PatientID": f"SAMPLE-{number}", "AccessionNumber": accession}
    image = radiograph(SOPInstanceUID=f"2.25.{number}00", **said | more)
    _upload(practice, image)
    return image


def _radiographs(practice):
    animal = {"PatientSpeciesDescription": "Dog", "ResponsiblePerson": "Müller^Zoë"}
    first = _alone(practice, 1, "Sample^Rex", "ACC-REX", BodyPartExamined="CHEST", **animal)
    shared = ("Rows", "Columns", "PixelData", "AccessionNumber", *animal)
    plain = (uid.ImplicitVRLittleEndian, uid.DeflatedExplicitVRLittleEndian)
    packed = (uid.RLELossless, uid.JPEGLosslessSV1, uid.JPEGLSLossless, uid.JPEG2000Lossless)
    for number, syntax in enumerate((*plain, *packed), 1):
        same = {keyword: first.get(keyword) for keyword in shared}
        image = in_series_of(first, SOPInstanceUID=f"2.25.10{number}", **same)
        image.InstanceNumber = number + 1
        image.file_meta.TransferSyntaxUID = syntax
        content = file_bytes(image) if syntax in plain else encode(image, syntax)
        practice.call("POST", "/upload", content=content)
    twice = _alone(practice, 2, "Образец^Мурка", "ACC-TWICE")
    twice.PixelData = np.full((64, 64), 7, "<u2").tobytes()
    _upload(practice, twice)


def _reports(practice):
    letterhead = {"name": "Sample Clinic", "address": "1 Sample Lane\nSampleton"}
    practice.call("PUT", "/letterhead", letterhead)
    Image.new("RGB", (12, 8), (200, 30, 30)).save(logo := BytesIO(), "png")
    practice.call("PUT", "/letterhead/logo", content=logo.getvalue())
    practice.call("PUT", "/report-templates/Sample thorax", {"findings": ["Clear lungs."]})

    study, vet = practice.study("ACC-REX"), practice.signed_in()
    address, image = f"/studies/{study['key']}", study["series"][0]["instances"][0]["key"]
    line = {"id": "2.25.900", "instance": image, "kind": "length", "points": [[4, 4], [44, 4]]}
    practice.call("PATCH", f"{address}/measurements", {"set": [line]}, client=vet)
    finding = {"id": "f", "text": "A nodule in the left lung.", "measurements": ["2.25.900"]}
    conclusion = {"id": "c", "text": "Probably a granuloma.", "inferred_from": ["f"]}
    draft = {"history": "Coughs.", "findings": [finding], "conclusions": [conclusion]}
    practice.call("PUT", f"{address}/draft", {"revision": None, "draft": draft}, client=vet)
    digest = practice.call("GET", f"{address}/draft/review", client=vet)["digest"]
    practice.call("POST", f"{address}/draft/sign", {"digest": digest}, client=vet)
    practice.call("PATCH", f"{address}/animal", {"images": {image: {"view": "VD"}}}, client=vet)

    address, draft = f"/studies/{practice.study('ACC-TWICE')['key']}", {"history": "Lahmt. 猫"}
    practice.call("PUT", f"{address}/draft", {"revision": None, "draft": draft}, client=vet)


def _mount(practice):
    for number, teeth in enumerate(([17, 16, 47, 46], [26, 27, 36, 37])):
        said = {"SOPInstanceUID": f"2.25.30{number}", "InstanceNumber": number + 1}
        _upload(practice, intra_oral(map(Tooth, teeth), AccessionNumber="ACC-TEETH", **said))
    study = practice.study("ACC-TEETH")
    right, left = (one["key"] for one in study["series"][0]["instances"])
    turned = {"key": left, "rotation": 180, "window": {"center": 1000, "width": 500}}
    mount = {"layout": "SAMPLE-2", "newest": None, "positions": {"R": [{"key": right}]}}
    mount["positions"]["L"] = [turned]
    practice.call("POST", f"/studies/{study['key']}/mount", mount)


def _pet(practice):
    _upload(practice, *pet_slices(np.full((3, 8, 8), 1000), AccessionNumber="ACC-PET"))


def _orders(practice):
    for name, procedure in (("Star", "Hock"), ("Luna", "Skull"), ("Milo", "Hips")):
        patient = {"patient_name": f"Sample^{name}", "patient_id": name.upper(), "species": "horse"}
        when = {"date": "2026-01-05", "time": "09:30", "accession": f"ORDER-{name.upper()}"}
        practice.call("POST", "/orders", patient | when | {"procedure": procedure})
    practice.run("order", "cancel", "ORDER-MILO")
    (luna,) = (one for one in practice.archive.orders.list(text="Luna"))
    step = item(
        PerformedProcedureStepStatus="IN PROGRESS",
        ScheduledStepAttributesSequence=[item(StudyInstanceUID=luna.study_uid)],
    )
    with associated(practice, STEP_CLASS) as device:
        assert device.send_n_create(step, STEP_CLASS, STEP_UID)[0].Status == 0


def _films(practice):
    with films.printing(practice) as device:
        assert device.create(films.uids.FILM_SESSION, "1.1", FilmSessionLabel="Sample job") == 0
        device.film()
        assert device.fill(1, films.flat(90)) == 0 and device.print() == 0


def _station(practice):
    practice.run("station", "save", "Room1", "--pixel-spacing", "0.14", "--kvp", "70")
    Image.fromarray(np.tile(np.arange(32, dtype="<u2") * 100, (32, 1))).save(Path("panel.png"))
    patient = ("--patient-id", "SAMPLE-8", "--patient-name", "Bella", "--species", "cat")
    shot = ("--anatomy", "thorax", "--view", "VD", "--station", "Room1", "--to", "Surgery")
    practice.run("capture", "panel.png", *patient, *shot)


def _corrections(practice):
    _alone(practice, 4, "Sampel^Max", "ACC-EDITED")
    _alone(practice, 5, "Sample^Maxi", "ACC-MERGED")
    _alone(practice, 6, "Sample^Binned", "ACC-BINNED")
    _alone(practice, 7, "Sample^Gone", "ACC-GONE")
    kept, merged = (practice.study(one)["patient"]["key"] for one in ("ACC-EDITED", "ACC-MERGED"))
    practice.call("PATCH", f"/patients/{kept}", {"name": "Sample^Max", "reason": "Misspelt"})
    merge = {"into": kept, "reason": "One dog", "despite_differences": True}
    practice.call("POST", f"/patients/{merged}/merge", merge)
    practice.call("DELETE", f"/studies/{practice.study('ACC-GONE')['key']}?reason=A test shot")
    deletions = [one["change"]["id"] for one in practice.get("/bin")]
    practice.call("POST", "/bin/empty", {"deletions": deletions})
    practice.call("DELETE", f"/studies/{practice.study('ACC-BINNED')['key']}?reason=Blurred")
