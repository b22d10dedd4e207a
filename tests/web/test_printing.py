import threading
from base64 import b64decode
from io import BytesIO

import numpy as np
import pytest
from PIL import Image
from pypdf import PdfReader
from support.printers import scripted_printer
from support.samples import make_instance, store

from filmroom.archive.devices import Device
from filmroom.dicom.uids import new_uid
from filmroom.workflows.studies import Search, image_key, search_studies


@pytest.fixture
def case(archive):
    """A study's address, and its one image's key."""
    store(archive, make_instance(PatientName="<b>Rex", ImagerPixelSpacing=[1, 1]))
    [study] = search_studies(archive, Search()).studies
    return f"/studies/{study.key}", image_key(study.cover)


def test_a_viewer_previews_and_downloads(viewer, case):
    study, key = case
    assert f'href="{study}/print?image={key}"' in viewer.get(study).text
    page = viewer.get(f"{study}/print?image={key}").text
    assert " checked>" in page and "<b>Rex" not in page
    viewer.headers["X-CSRF-Token"] = viewer.csrf_token()
    job = {"images": [{"key": key}] * 3, "options": {"format": "STANDARD\\1,2"}}
    preview = viewer.post(f"/api{study}/print/preview?sheet=2", json=job).json()
    picture = Image.open(BytesIO(b64decode(preview["picture"].partition(",")[2])))
    upper, lower = np.split(np.asarray(picture.convert("L")), 2)
    assert preview["sheets"] == 2 and upper.mean() < 200 < lower.mean()
    pdf = PdfReader(BytesIO(viewer.post(f"/api{study}/print/pdf", json=job).content))
    assert [page.extract_text().count("<b>Rex") for page in pdf.pages] == [2, 1]
    for wrong in ({"film": "B5"}, {"true_sise": True}, {"bits": 10}):
        refused = viewer.post(f"/api{study}/print/pdf", json=job | {"options": wrong})
        assert refused.status_code == 400


def test_true_size_follows_the_marker_drawn_in_the_viewer(api, case):
    study, key = case
    marker = {"kind": "calibration", "points": [[0, 0], [10, 0]], "millimetres": 200}
    marker |= {"id": new_uid(), "instance": key, "frame": 1}
    assert api.patch(f"/api{study}/measurements", json={"set": [marker]}).status_code == 200
    job = {"images": [{"key": key}], "options": {"true_size": True}}
    refused = api.post(f"/api{study}/print/pdf", json=job).json()
    assert "320 x 320 mm at true size" in refused["detail"]


def test_a_job_goes_only_to_a_saved_printer_and_only_once(api, archive, case):
    study, key = case
    address, job = f"/api{study}/print", {"images": [{"key": key}], "to": "film"}
    with scripted_printer() as printer:
        assert api.post(address, json=job | {"to": str(printer.peer)}).status_code == 400
        archive.devices.save(Device(name="Film", **vars(printer.peer)))
        go_on = threading.Event()
        printer.answers["action"] = lambda _: not go_on.wait(30)
        started = api.post(address, json=job)
        assert api.post(address, json=job).status_code == 409
        [worker] = [thread for thread in threading.enumerate() if thread.name == "printing"]
        go_on.set()
        worker.join()
    ended = api.get(started.headers["Location"]).json()
    assert (ended["state"], ended["printed"], ended["failure"]) == ("done", 1, "")
    assert [film.FilmSizeID for film in printer.got("film")] == ["14INX17IN"]
