"""Upload, download and send."""

import threading
import zipfile
from io import BytesIO

import numpy as np
import pytest
from PIL import Image
from pydicom.fileset import FileSet
from support.forwarding import save_peer
from support.samples import (
    data_set_bytes,
    encoded,
    file_bytes,
    in_series_of,
    make_instance,
    store,
)
from support.servers import free_port, storescp
from support.stored import key_holding

from filmroom.archive.archive import Archive
from filmroom.archive.devices import Device
from filmroom.settings import load_settings
from filmroom.web.app import create_app

WINDOW = {"WindowCenter": 2048, "WindowWidth": 4096}


def zipped(**members):
    with zipfile.ZipFile(buffer := BytesIO(), "w") as packed:
        for name, content in members.items():
            packed.writestr(name, content)
    return buffer.getvalue()


def only_study(api):
    (study,) = api.get("/api/studies").json()["studies"]
    return f"/api/studies/{study['key']}"


def test_upload_a_file_and_then_a_zip(api, archive):
    first = make_instance()
    answer = api.post("/api/upload", content=file_bytes(first)).json()
    assert (answer["stored"], answer["studies"][0]["uid"]) == (1, first.StudyInstanceUID)
    members = {"a": file_bytes(first), "b": file_bytes(in_series_of(first)), "note": b"Hello"}
    response = api.post("/api/upload?name=cd.zip", content=zipped(**members))
    answer = response.json()
    assert (response.status_code, answer["stored"], answer["duplicates"]) == (200, 1, 1)
    assert [(s["name"], s["lost"]) for s in answer["skipped"]] == [("cd.zip/note", False)]
    assert list(archive.scratch.iterdir()) == []


@pytest.mark.parametrize(
    ("content", "stored", "said"),
    [
        (b"", 0, "x was skipped, as the file is empty"),
        (b"Hello, this is text", 0, "not a DICOM file"),
        (zipped(a=b"Hello", b=b"there"), 0, "no DICOM file"),
        (zipped(a=file_bytes(make_instance()))[:-30], 0, "cut short"),
        (zipped(a=file_bytes(make_instance()), b=file_bytes(make_instance())[:-9]), 1, "x/b was"),
        (
            zipped(**{"a.dcm": file_bytes(make_instance()), "b.DCM": b"", "._a.dcm": b"x"}),
            1,
            "b.DCM",
        ),
    ],
    ids=["empty", "text", "zip of text", "cut zip", "one cut member", "a failed copy"],
)
def test_an_upload_that_loses_anything_is_no_success(api, archive, content, stored, said):
    response = api.post("/api/upload?name=x", content=content)
    assert (response.status_code, response.json()["stored"]) == (422, stored)
    assert said.lower() in response.json()["detail"].lower()
    assert str(archive.scratch) not in response.text
    assert list(archive.scratch.iterdir()) == []


@pytest.mark.parametrize(
    ("setting", "status", "said"),
    [
        ({"min_free_bytes": 1 << 60}, 507, "disk is full"),
        ({"max_object_bytes": 99}, 400, "max_object"),
    ],
)
def test_an_upload_past_a_limit(tmp_path, client_as, setting, status, said):
    with Archive(load_settings(tmp_path, **setting)) as archive:
        client = client_as("clinician", create_app(archive, dicom_port=11112))
        client.headers["X-CSRF-Token"] = client.csrf_token()
        response = client.post("/api/upload", content=file_bytes(make_instance()))
        assert (response.status_code, said in response.text) == (status, True)
        assert list(archive.scratch.iterdir()) == []


def test_download_as_dicom(api, archive, tmp_path):
    instance = make_instance(PatientName='../"Żubr";^<b>')
    store(archive, instance)
    response = api.get(f"{only_study(api)}/download")
    assert response.headers["content-disposition"] == (
        'attachment; filename="_ubr-b-SAMPLE-1-20260102.zip"; '
        "filename*=UTF-8''%C5%BBubr-b-SAMPLE-1-20260102.zip"
    )
    zipfile.ZipFile(BytesIO(response.content)).extractall(tmp_path / "out")
    (listed,) = FileSet(tmp_path / "out/DICOMDIR")
    assert listed.load() == instance
    key = api.get(only_study(api)).json()["series"][0]["instances"][0]["key"]
    address = f"{only_study(api)}/instances/{key}/download"
    assert data_set_bytes(api.get(address).content) == encoded(instance)
    assert api.get(f"{address}?format=png&frame=2").status_code == 404
    archive.store.write(key_holding(archive), b"damaged")
    assert "is damaged" in api.get(address).json()["detail"]


@pytest.mark.parametrize(("kind", "suffix", "off_by"), [("png", "png", 1), ("jpeg", "jpg", 3)])
def test_download_as_pictures(api, archive, kind, suffix, off_by):
    first = make_instance(SeriesDescription="../Hips", **WINDOW)
    cine = in_series_of(first, InstanceNumber=2, NumberOfFrames=2, PixelData=first.PixelData * 2)
    for one in (first, cine, in_series_of(first, InstanceNumber=3, PhotometricInterpretation="X")):
        store(archive, one)
    packed = zipfile.ZipFile(BytesIO(api.get(f"{only_study(api)}/download?format={kind}").content))
    names = [f"01-Hips/{stem}.{suffix}" for stem in ("0001", "0002-0001", "0002-0002")]
    assert packed.namelist() == [*names, "MISSING.TXT"]
    assert b"image 3 cannot be drawn" in packed.read("MISSING.TXT")
    picture = Image.open(packed.open(names[0]))
    assert (picture.format.lower(), picture.size) == (kind, (16, 16))
    assert np.abs(np.asarray(picture).ravel() - np.arange(256)).max() <= off_by


def sent(api, to):
    before = set(threading.enumerate())
    started = api.post(f"{only_study(api)}/send", json={"to": to})
    assert started.status_code == 202
    for thread in set(threading.enumerate()) - before:
        if thread.name == "sending":
            thread.join()
    return api.get(started.headers["location"]).json()


@pytest.mark.needs("dcmtk")
def test_send_to_a_saved_peer(api, archive, tmp_path):
    instances = [first := make_instance(), in_series_of(first)]
    for instance in instances:
        store(archive, instance)
    with storescp(tmp_path, "+B") as peer:
        save_peer(archive, "Surgery", peer.peer)
        assert api.get("/api/peers").json() == ["Surgery"]
        unsaved = api.post(f"{only_study(api)}/send", json={"to": str(peer.peer)})
        assert "No saved device" in unsaved.text
        result = sent(api, "surgery")
    assert (result["state"], result["sent"], result["problems"]) == ("done", 2, [])
    arrived = [data_set_bytes(path.read_bytes()) for path in peer.files()]
    assert sorted(arrived) == sorted(map(encoded, instances))


def test_a_send_that_fails_says_why(api, archive):
    store(archive, make_instance())
    archive.devices.save(Device(name="<b>", ae_title="OFF", host="127.0.0.1", port=free_port()))
    result = sent(api, "<b>")
    assert (result["state"], result["sent"], result["total"]) == ("failed", 0, 1)
    assert "OFF" in result["problems"][0]
    page = api.get(f"/sendings/{result['id']}").text
    assert ("did not arrive" in page, "<b>" in page) == (True, False)
    assert "no such send" in api.get("/api/sendings/0").text
