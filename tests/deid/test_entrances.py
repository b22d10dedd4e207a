import io
import json
import zipfile

import pytest
from pydicom import dcmread, uid
from pydicom.fileset import FileSet
from starlette.testclient import TestClient
from support.correcting import correcting
from support.deid import leaks
from support.samples import file_bytes, in_series_of, make_instance, save, store
from typer.testing import CliRunner

from filmroom.archive.attributes import Level
from filmroom.archive.queries import Query
from filmroom.cli import app as commands
from filmroom.web.app import create_app


@pytest.fixture
def study():
    image = make_instance(PatientBirthDate="20190304", BurnedInAnnotation="YES")
    plain = in_series_of(image)  # without the birth date, as a workstation may write it
    letter = in_series_of(image, SOPClassUID=uid.EncapsulatedPDFStorage, PixelData=None, Rows=None)
    letter.EncapsulatedDocument = b"Dear Sample^Rex "
    return image, plain, letter


def run(*arguments):
    return CliRunner().invoke(commands, list(map(str, arguments)))


def images_in(folder):
    return [dcmread(path) for path in sorted(folder.glob("DICOM/*/*/*/*"))]


def test_files_and_the_archive_agree_by_a_key(study, archive, data_folder, tmp_path):
    instances = [*study, make_instance(PatientName="Sample^Bella")]
    for number, one in enumerate(instances):
        save(one, tmp_path / "in" / f"Rex-{number}.dcm")
        store(archive, one)
    (tmp_path / "in/Rex-cut.dcm").write_bytes(file_bytes(study[0])[:-9])
    key, files, stored = tmp_path / "key.txt", tmp_path / "files", tmp_path / "stored"
    result = run("deidentify", tmp_path / "in", "-o", files, "--key-file", key, "--shift-dates")
    assert result.exit_code == 1 and "Rex-cut.dcm is left out" in result.stdout
    assert "Warning: 1 object: The device says" in result.stdout
    assert key.stat().st_mode & 0o077 == 0
    key.write_text(key.read_text().upper() + "\r\n", "utf-16")
    flags = "--deidentify", "--key-file", key, "--shift-dates", "--json", "--data", data_folder
    answer = json.loads(run("export", stored, *flags).stdout)
    assert (answer["exported"], len(answer["warnings"])) == (3, 2)

    def facts(folder):
        return {(one.PatientID, one.SOPInstanceUID, one.StudyDate) for one in images_in(folder)}

    assert facts(files) == facts(stored) and len({fact[0] for fact in facts(files)}) == 2
    listed = {one.SOPInstanceUID for one in FileSet(files / "DICOMDIR")}
    assert listed == {fact[1] for fact in facts(files)}
    everything = b"".join(p.read_bytes() for p in files.rglob("*") if p.is_file())
    assert b"Rex" not in everything
    assert not any(leaks(file_bytes(one), everything) for one in instances)
    flagged = (files / "WARNINGS.TXT").read_text().split()[-1]
    assert dcmread(files / flagged).BurnedInAnnotation == "YES"


def test_mistakes_write_nothing(study, data_folder, tmp_path):
    image, out = save(study[0], tmp_path / "image.dcm"), tmp_path / "out"
    for arguments, cause in (
        (("export", out, "--shift-dates", "--data", data_folder), "add --deidentify"),
        (("deidentify", image, "-o", out, "--key-file", out / "key"), "must not go with"),
        (("deidentify", image, "-o", out, "--key-file", image), "is not a key"),
        (("deidentify", tmp_path / "absent.dcm", "-o", out), "cannot be read"),
    ):
        assert cause in str(run(*arguments).exception)
        assert not out.exists()


def test_the_page_warns_and_the_download_is_clean(study, archive):
    for one in study:
        store(archive, one)
    app = create_app(archive, dicom_port=11112)
    token = app.state.site.accounts.create_token("sample", "viewer")
    client = TestClient(app, "http://127.0.0.1:8080", headers={"Authorization": f"Bearer {token}"})
    (listed,) = client.get("/api/studies").json()["studies"]
    address = f"/studies/{listed['key']}"
    assert f"{address}/deidentify" in client.get(address).text
    page = client.get(f"{address}/deidentify").text
    assert "burned into the picture" in page and "Left out." in page
    review = client.get(f"/api{address}/deidentification").json()
    told = {one["concern"]: (one["left_out"], one["instances"]) for one in review["warnings"]}
    assert told == {
        "burned-in": (False, [study[0].SOPInstanceUID]),
        "document": (True, [study[2].SOPInstanceUID]),
    }
    download = client.get(f"/api{address}/download?deidentify=true")
    assert 'filename="deidentified.zip"' in download.headers["content-disposition"]
    assert len(zipfile.ZipFile(io.BytesIO(download.content)).namelist()) == 4
    assert not any(leaks(file_bytes(one), download.content) for one in study)
    for query in ("deidentify=true&format=png", "shift_dates=true", "deidentify=true&original=1"):
        assert client.get(f"/api{address}/download?{query}").status_code == 422


def test_neither_a_correction_nor_a_trudr_block_tells_a_name(archive, data_folder, tmp_path):
    image = make_instance(PatientName="Quill^Rex")
    block = image.private_block(0xF001, "Sound Technologies", create=True)
    block.add_new(0, "CS", "CANINE")
    block.add_new(6, "CS", "QUILL")
    store(archive, image)
    (patient,) = archive.index.find(Query(Level.PATIENT), ["PatientID"])
    correcting(archive).edit(patient["patient_key"], {"name": "Thorne, Rex"})
    run("export", tmp_path / "plain.zip", "--data", data_folder)
    run("export", tmp_path / "out", "--deidentify", "--keep-characteristics", "--data", data_folder)
    (cleaned,) = images_in(tmp_path / "out")
    for word in (b"Quill", b"Thorne", b"QUILL", b"Sound"):
        assert word in (tmp_path / "plain.zip").read_bytes() and word not in file_bytes(cleaned)
    assert cleaned.PatientSpeciesDescription == "Dog"
