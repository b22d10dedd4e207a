import os
import shutil
import zipfile

import pytest
from pydicom import dcmread
from pydicom.fileset import FileSet
from support.peers import PYDICOM_FILES, SHARED, dciodvfy_errors, dcmtk
from support.product import filmroom, filmroom_json
from support.samples import data_set_bytes, encoded, file_bytes, make_instance, save
from support.stored import opened, rot

MEDIUM = PYDICOM_FILES / "test_files" / "dicomdirtests"


def exported(folder):
    return sorted(data_set_bytes(p.read_bytes()) for p in folder.glob("DICOM/*/*/*/*"))


def test_files_folders_and_zips_with_or_without_extension_or_preamble(tmp_path):
    instances = [make_instance() for _ in range(5)]
    instances.append(make_instance("1.2.840.10008.1.2"))
    folder = tmp_path / "Röntgen [1]"
    save(instances[0], folder / "deep" / "er" / "IM0001")
    (folder / "no-preamble.img").write_bytes(file_bytes(instances[1])[128:])
    (folder / "no-magic").write_bytes(file_bytes(instances[2])[132:])
    (folder / "bare").write_bytes(encoded(instances[3]))
    (folder / "bare-implicit").write_bytes(encoded(instances[5]))
    with zipfile.ZipFile(folder / "pack", "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr("../../outside.dcm", file_bytes(instances[4]))
        packed.writestr("viewer.exe", b"MZ" * 100)
    (folder / "loop").symlink_to(folder)
    os.mkfifo(folder / "pipe")

    result = filmroom("import", folder, data=tmp_path / "data")
    assert "6 stored, 0 already in the archive, 2 skipped" in result.stdout
    assert "viewer.exe: it is not a DICOM file" in result.stdout
    assert "Importing: 1 of 7" in result.stderr
    assert not list(tmp_path.rglob("outside.dcm"))
    assert filmroom_json("import", folder, data=tmp_path / "data")["duplicate"] == 6
    filmroom("export", tmp_path / "out", data=tmp_path / "data")
    assert exported(tmp_path / "out") == sorted(map(encoded, instances))


def test_each_loss_is_listed_and_the_rest_goes_in(tmp_path):
    folder = save(make_instance(), tmp_path / "in" / "good").parent
    (folder / "cut\x1b[31m").write_bytes(file_bytes(make_instance())[:-9])
    with zipfile.ZipFile(folder / "rotten.zip", "w") as packed:
        packed.writestr("image", file_bytes(make_instance()))
    content = (folder / "rotten.zip").read_bytes()
    (folder / "rotten.zip").write_bytes(content.replace(b"Sample^Rex", b"Sample^Max"))
    (folder / "half.zip").write_bytes(content[:600])

    result = filmroom("import", folder, tmp_path / "typo", data=tmp_path / "data", status=1)
    for expected in (
        r"cut\x1b[31m: it is cut short",
        "rotten.zip/image: it cannot be unpacked",
        "half.zip: the ZIP is damaged or cut short",
        "typo: it cannot be read: No such file",
        "1 stored",
    ):
        assert expected in result.stdout
    assert "4 files could not be imported" in result.stderr


@pytest.mark.parametrize("form", ["file", "folder", "zip", "cd"])
def test_dicomdir_media_and_their_gaps(tmp_path, form):
    medium = tmp_path / "medium"
    for name in ("77654033", "98892001", "98892003"):
        shutil.copytree(MEDIUM / name, medium / name)
    shutil.copy(MEDIUM / "DICOMDIR", medium)
    (medium / "77654033" / "CR1" / "6154").unlink()
    given = {"file": medium / "DICOMDIR", "folder": medium, "cd": medium / "dicomdir.;1"}.get(form)
    if form == "zip":
        given = shutil.make_archive(tmp_path / "packed", "zip", tmp_path, "medium")
    if form == "cd":
        for path in sorted(medium.rglob("*"), reverse=True):
            path.rename(path.with_name(path.name.lower() + ".;1" * path.is_file()))
    result = filmroom_json("import", given, data=tmp_path / "data", status=1)
    assert result["stored"] == len(FileSet(MEDIUM / "DICOMDIR")) - 1
    assert [entry["name"] for entry in result["skipped"]] == ["77654033/CR1/6154"]


@pytest.mark.needs("dcmtk", "dicom3tools", "shared")
def test_the_dicomdir_is_valid_for_images_reports_and_careless_devices(tmp_path):
    careless = {"PatientID": "", "StudyDate": None, "StudyID": None, "PatientName": "Шарик"}
    odd = {"InstanceNumber": b"1.5", "StudyTime": b"9h30", "Modality": b"dx"}
    save(make_instance(**careless, raw=odd), tmp_path / "careless")
    bundled = ("rtplan", "rtdose", "rtstruct", "waveform_ecg", "test-SR", "CT_small")
    paths = [PYDICOM_FILES / "test_files" / f"{name}.dcm" for name in bundled]
    paths += [tmp_path / "careless", SHARED / "spacing", *SHARED.glob("reports/[kc]*.dcm")]
    stored = filmroom_json("import", *paths, data=tmp_path / "data")["stored"]
    filmroom("export", tmp_path / "out.zip", data=tmp_path / "data")
    shutil.unpack_archive(tmp_path / "out.zip", out := tmp_path / "out")

    assert dciodvfy_errors(out / "DICOMDIR") == []
    assert "E:" not in dcmtk("dcmdump", "-q", "+P", "0004,1500", out / "DICOMDIR").stdout
    listed = list(FileSet(out / "DICOMDIR"))  # follows the records' links
    assert len(listed) == stored
    for entry in listed:
        instance = dcmread(entry.path)
        assert entry.SOPInstanceUID == instance.SOPInstanceUID
        assert (entry.StudyInstanceUID, entry.PatientName) == (
            instance.StudyInstanceUID,
            instance.PatientName,
        )
    kinds = {entry.DirectoryRecordType for entry in listed}
    assert {"IMAGE", "SR DOCUMENT", "KEY OBJECT DOC", "RT PLAN", "WAVEFORM"} < kinds


def test_export_chooses_and_never_overwrites(tmp_path):
    data, chosen = tmp_path / "data", make_instance(PatientID="SAMPLE-2")
    save(make_instance(), tmp_path / "in" / "1")
    filmroom("import", save(chosen, tmp_path / "in" / "2").parent, data=data)
    filmroom("export", tmp_path / "out", "--patient-id", "SAMPLE-2", data=data)
    assert exported(tmp_path / "out") == [encoded(chosen)]
    assert "not an empty folder" in filmroom("export", tmp_path / "out", data=data, status=1).stderr
    (tmp_path / "mine.zip").write_text("mine")
    assert "already exists" in filmroom("export", tmp_path / "mine.zip", data=data, status=1).stderr
    assert (tmp_path / "mine.zip").read_text() == "mine"
    nothing = filmroom("export", tmp_path / "none", "--date", "19990101", data=data, status=1)
    assert "nothing in the archive matches" in nothing.stderr


def test_damage_fails_verify_and_export_until_the_original_is_imported_again(tmp_path):
    data = tmp_path / "data"
    for name in "12":
        save(make_instance(), tmp_path / "in" / name)
    filmroom("import", tmp_path / "in", data=data)
    assert "2 objects sound" in filmroom("verify", data=data).stdout
    with opened(data) as archive:
        rot(archive, min(archive.store.keys()))
    assert "Sample^Rex" in filmroom("verify", data=data, status=1).stdout
    assert filmroom_json("export", tmp_path / "out", data=data, status=1)["exported"] == 1
    assert "checksum" in (tmp_path / "out" / "MISSING.TXT").read_text()
    assert filmroom_json("import", tmp_path / "in", data=data)["repaired"] == 1
    filmroom("verify", data=data)


@pytest.mark.embedded
@pytest.mark.parametrize("harm", ["deleted", "overwritten"])
def test_reindex_recovers_from_a_lost_index(tmp_path, harm):
    data = tmp_path / "data"
    filmroom("import", save(make_instance(), tmp_path / "image"), data=data)
    for path in data.glob("index.sqlite*"):
        path.unlink()
    if harm == "overwritten":
        (data / "index.sqlite").write_bytes(b"noise" * 2000)
    assert "filmroom reindex" in filmroom("verify", data=data, status=1).stderr
    assert "1 object indexed" in filmroom("reindex", data=data).stdout
    assert [m["PatientID"] for m in filmroom_json("find", data=data)] == ["SAMPLE-1"]
