"""pynetdicom plays a TruDR station against a running server: worklist, storage, print."""

from io import BytesIO

import httpx
import numpy as np
import pytest
from pydicom import dcmread
from pydicom.uid import generate_uid
from pypdf import PdfReader
from support.dimse import DX, associated
from support.films import printing
from support.peers import dcmtk_path, run
from support.product import serving
from support.samples import make_instance, save
from support.worklist import ask, item

from filmroom.dicom import uids

pytestmark = pytest.mark.needs("dcmtk")

# Section 8.4 of its conformance statement, with the tags that the names stand for.
STEP_KEYS = """ScheduledProcedureStepID ScheduledStationAETitle ScheduledProcedureStepStartDate
    ScheduledProcedureStepStartTime Modality ScheduledPerformingPhysicianName ScheduledStationName
    ScheduledProcedureStepDescription ScheduledProcedureStepLocation ScheduledProcedureStepStatus
    CommentsOnTheScheduledProcedureStep""".split()  # noqa: SIM905
KEYS = """RequestedProcedureID RequestedProcedureDescription StudyInstanceUID PatientName PatientID
    ReasonForTheRequestedProcedure RequestedProcedureComments RequestedProcedurePriority
    PatientBirthDate PatientSex PatientWeight ImagingServiceRequestComments RequestingPhysician
    ReferringPhysicianName AccessionNumber""".split()  # noqa: SIM905
COPIED = ("PatientName", "PatientID", "PatientBirthDate", "PatientSex", "AccessionNumber")
VIEWS = {uids.IMPLICIT_LITTLE: "VD", uids.JPEG_LOSSLESS_SV1: "DV", uids.JPEG_2000_LOSSLESS: "VD"}


def worklist(server):
    step = item(**dict.fromkeys(STEP_KEYS, "") | {"Modality": "DX"})
    query = item(ScheduledProcedureStepSequence=[step], **dict.fromkeys(KEYS, ""))
    entries, final = ask(server, query, ae_title="VetPACS")
    assert final == 0
    return {str(entry.PatientName): entry for entry in entries}


def exposure(entry, study_uid, pixels, syntax, folder):
    """The animal is described only in the private block. Others' encoders compress it."""
    image = make_instance(
        uids.IMPLICIT_LITTLE if syntax == uids.IMPLICIT_LITTLE else uids.EXPLICIT_LITTLE,
        StudyInstanceUID=study_uid,
        Rows=64,
        Columns=64,
        PixelData=pixels.tobytes(),
        **{keyword: entry[keyword].value for keyword in COPIED},
    )
    image.add_new(0xF00100F1, "LO", "Sound Technologies")
    for element, text in {0: "CANINE", 4: VIEWS[syntax], 5: "THORAX"}.items():
        image.add_new(0xF001F100 + element, "CS", text)
    if syntax == uids.JPEG_2000_LOSSLESS:
        image.compress(syntax, encoding_plugin="pylibjpeg")
    elif syntax == uids.JPEG_LOSSLESS_SV1:
        run(dcmtk_path("dcmcjpeg"), "+e1", save(image, folder / "a.dcm"), folder / "b.dcm")
        return dcmread(folder / "b.dcm")
    return image


def print_film(server, pixels):
    with printing(server, uids.ANNOTATION_BOX) as device:
        rescale = {"RescaleIntercept": 200, "RescaleSlope": "7.326007E-1", "RescaleType": "OD"}
        assert device.create(uids.FILM_SESSION, "1.1", MediumType="BLUE FILM", **rescale) == 0
        device.film("STANDARD\\1,2", FilmSizeID="14IN X 17IN", Trim="OFF")
        assert device.fill(1, pixels) == 0
        assert device.print() == 0
        assert device.delete(uids.FILM_SESSION, "1.1") == 0


def test_from_the_order_to_the_film(tmp_path):
    pixels = np.random.default_rng(6).integers(0, 4096, (len(VIEWS), 64, 64), dtype="<u2")
    with serving(tmp_path / "data") as server:
        # One owner's animals under one ID.
        for name, species, breed in (("Tibby", "cat", "Siamese"), ("Rex", "dog", "Boxer")):
            animal = ["--patient-name", f"Sample^{name}", "--species", species, "--breed", breed]
            server.run("order", "add", *animal, "--patient-id", "S-1", "--owner", "Sample^Owner")
        token = server.run("token", "create", "test", "--role", "admin").stdout.strip()

        entries = worklist(server)
        assert sorted(entries) == ["Sample^Rex", "Sample^Tibby"]
        entry = entries["Sample^Rex"]
        assert set(entry.dir()) >= set(KEYS)
        assert set(entry.ScheduledProcedureStepSequence[0].dir()) == set(STEP_KEYS)

        # It numbers its studies itself, so only the accession number leads back to the order.
        study_uid = generate_uid("1.2.840.114387.")
        for syntax, frame in zip(VIEWS, pixels, strict=True):
            with associated(server, (DX, syntax), ae_title="VetPACS", max_pdu=128 << 10) as link:
                image = exposure(entry, study_uid, frame, syntax, tmp_path)
                assert link.send_c_store(image).Status == 0
        print_film(server, (pixels[0] >> 4).astype(np.uint8))

        assert list(worklist(server)) == ["Sample^Tibby"]
        headers = {"Authorization": f"Bearer {token}"}
        with httpx.Client(base_url=f"{server.url}/api/", headers=headers, trust_env=False) as api:
            (study,) = api.get("studies").json()["studies"]
            path = f"studies/{study['key']}"
            assert (study["uid"], study["patient"]["name"]) == (study_uid, "Sample^Rex")
            animal = api.get(f"{path}/animal").json()["patient"]
            said = {name: (animal[name]["text"], animal[name]["source"]) for name in animal}
            assert (said["species"], said["breed"]) == (("Dog", "private"), ("Boxer", "order"))

            stored = [one for s in api.get(path).json()["series"] for one in s["instances"]]
            by_syntax = {one["transfer_syntax"]: one["key"] for one in stored}
            for syntax, frame in zip(VIEWS, pixels, strict=True):
                file = api.get(f"{path}/instances/{by_syntax[syntax]}/download").content
                assert np.array_equal(dcmread(BytesIO(file)).pixel_array, frame)

            (film,) = api.get("films").json()["films"]
            (page,) = PdfReader(BytesIO(api.get(f"films/{film['key']}/pdf").content)).pages
            assert [round(side / 72, 1) for side in page.mediabox.upper_right] == [14, 17]
            filed = api.post(f"films/{film['key']}/file", json={"study": study["key"]}).json()
            assert filed["study_key"] == study["key"]
            assert api.get(path).json()["instance_count"] == 4

        orders = server.cli("order", "list")
        states = {order["patient_name"]: (order["state"], order["study_key"]) for order in orders}
        assert states["Sample^Rex"] == ("completed", study["key"])
        assert states["Sample^Tibby"][0] == "scheduled"
