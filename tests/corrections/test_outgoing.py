"""What a corrected object looks like to other people's software."""

import re
from io import BytesIO

import numpy as np
import pytest
from pydicom import Dataset, dcmread, uid
from support.correcting import correcting, file_of, outgoing, patient_of, served, study_of
from support.in_process import filmroom
from support.peers import dciodvfy_errors, dcmtk
from support.samples import data_set_bytes, encoded, file_bytes, make_instance, save, store

from filmroom.archive.archive import Archive
from filmroom.archive.images import Outcome
from filmroom.dicom.part10 import read_file
from filmroom.settings import load_settings
from filmroom.workflows.importing import import_file


def take(archive, content):
    return import_file(archive, read_file(BytesIO(content)), "a peer")


def latin(**more):
    nested = Dataset()
    nested.CodeValue, nested.CodingSchemeDesignator, nested.CodeMeaning = "1", "99X", "Schädel"
    text = {
        "PatientName": "Müller^Rex",
        "StudyDescription": "Hüfte",
        "ProcedureCodeSequence": [nested],
    }
    return make_instance(**{"SpecificCharacterSet": "ISO_IR 100"} | text | more)


@pytest.fixture(scope="module")
def one_archive(tmp_path_factory):
    with Archive(load_settings(tmp_path_factory.mktemp("encodings"))) as archive:
        yield archive


@pytest.mark.needs("dcmtk")
@pytest.mark.parametrize("form", ["+ti +g", "+te +g -e", "+tb +g", "+td"])
@pytest.mark.parametrize("name", ["Möller^Rex", "Петров^Рекс"])
def test_every_encoding_gets_the_new_values_and_keeps_all_else(one_archive, tmp_path, form, name):
    archive, held = one_archive, len(list(one_archive.store.keys()))
    sample = latin(PatientID=f"OLD-{held}")
    sent, out, again = (tmp_path / n for n in ("sent", "out", "again"))
    dcmtk("dcmconv", *form.split(), save(sample, tmp_path / "plain"), sent)
    take(archive, sent.read_bytes())
    correcting(archive).edit(patient_of(archive, sample), {"name": name, "id": f"NEW-{held}"})
    out.write_bytes(file_of(archive, served(archive, sample)))

    before, after = dcmread(sent), dcmread(out)
    assert (after.PatientName, after.PatientID) == (name, f"NEW-{held}")
    assert after.SpecificCharacterSet == ("ISO_IR 100" if name[0] == "M" else "ISO_IR 192")
    (note,) = after.OriginalAttributesSequence
    (old,) = note.ModifiedAttributesSequence
    assert (old.PatientName, old.PatientID) == ("Müller^Rex", f"OLD-{held}")
    assert old.IssuerOfPatientID == ""
    assert note.ReasonForTheAttributeModification == "CORRECT"
    assert after.ProcedureCodeSequence[0].CodeMeaning == "Schädel"
    changed = {e.keyword for e in before.iterall() if e.tag in before and e != after[e.tag]}
    assert changed <= {
        "PatientName",
        "PatientID",
        "SpecificCharacterSet",
        "ProcedureCodeSequence",
        "",
    }
    assert not re.search("^[WE]:", dcmtk("dcmdump", out).stdout, re.MULTILINE)
    if form in ("+ti +g", "+tb +g"):  # DCMTK counts the same group lengths
        dcmtk("dcmconv", out, again)
        assert data_set_bytes(again.read_bytes()) == data_set_bytes(out.read_bytes())

    assert file_of(archive, served(archive, sample).original).endswith(
        data_set_bytes(sent.read_bytes())
    )
    dcmtk("dcmconv", "+ti", "-g", "-e", out, again)
    for copy in (out, again, sent):
        assert take(archive, copy.read_bytes()).outcome is Outcome.DUPLICATE
    assert len(list(archive.store.keys())) == held + 1


def test_a_copy_that_a_peer_has_changed_is_kept_and_an_outdated_one_is_not(archive):
    store(archive, sample := latin())
    edit = correcting(archive).edit(patient_of(archive, sample), {"name": "Other^Rex"})
    copy = file_of(archive, served(archive, sample))
    correcting(archive).undo(edit.id)
    assert data_set_bytes(file_of(archive, served(archive, sample))) == encoded(sample)
    assert take(archive, copy).outcome is Outcome.DUPLICATE
    for keyword, value in (
        ("PatientName", "Third"),
        ("ImageLaterality", "L"),
        ("PixelData", bytes(512)),
    ):
        changed = dcmread(BytesIO(copy))
        setattr(changed, keyword, value)
        assert take(archive, file_bytes(changed)).outcome is Outcome.STORED


def test_an_earlier_archive_s_note_and_undeclared_text_survive(archive):
    note = Dataset()
    note.ModifyingSystem, note.ModifiedAttributesSequence = "Another", [Dataset()]
    raw = {"PatientName": "Иванов".encode("cp1251"), "StudyDescription": "Таз".encode("cp1251")}
    sample = make_instance(SpecificCharacterSet=None, OriginalAttributesSequence=[note], raw=raw)
    store(archive, sample, charset="windows-1251")
    correcting(archive).edit(patient_of(archive, sample), {"name": "Иванова"})
    after = outgoing(archive, sample)
    first, ours = after.OriginalAttributesSequence
    assert (after.PatientName, after.StudyDescription) == ("Иванова", "Таз")
    assert first.ModifyingSystem == "Another"
    assert ours.ModifiedAttributesSequence[0].PatientName == "Иванов"


def test_the_pixels_are_not_read_to_correct_an_image(archive, monkeypatch):
    # A smaller one is read whole for its check.
    store(archive, sample := make_instance(uid.ImplicitVRLittleEndian, Rows=1100, Columns=1100))
    assert served(archive, sample).stamp == ""
    correcting(archive).edit(patient_of(archive, sample), {"sex": "F"})
    sizes = []
    monkeypatch.setattr("filmroom.archive.envelope.Envelope.check", lambda *_: None)
    monkeypatch.setattr(
        archive.store, "open", lambda key, real=archive.store.open: Counting(real(key))
    )

    class Counting(BytesIO):
        def __init__(self, file):
            with file:
                super().__init__(file.read())

        def read(self, size):
            sizes.append(size)
            return super().read(size)

    with archive.images.open(served(archive, sample)) as data:
        assert 0 < sum(sizes) < 16_000 < data.length


@pytest.fixture(scope="module")
def radiograph(tmp_path_factory):
    folder = tmp_path_factory.mktemp("radiograph")
    np.save(folder / "pixels.npy", np.arange(1024, dtype="<u2").reshape(32, 32))
    flags = "--patient-id D1 --patient-name Doe^Rex --species dog --breed beagle --anatomy thorax "
    flags += "--view VD --pixel-spacing 0.1 --birth-date 2020-01-01 --microchip 985112003456789"
    filmroom(
        "capture",
        folder / "pixels.npy",
        "-o",
        folder / "x.dcm",
        *flags.split(),
        data=folder / "data",
    )
    return (folder / "x.dcm").read_bytes()


@pytest.mark.needs("dicom3tools")
def test_corrected_files_pass_dciodvfy(archive, radiograph, tmp_path):
    take(archive, radiograph.replace(b"20200101", b"1.1.2020"))
    sample, user = dcmread(BytesIO(radiograph)), correcting(archive)
    patient, study = patient_of(archive, sample), study_of(archive, sample)

    def checked():
        (path := tmp_path / "out.dcm").write_bytes(file_of(archive, served(archive, sample)))
        assert dciodvfy_errors(path) == []
        return dcmread(path)

    user.edit(patient, {"birth_date": "2010-01-01", "name": "Żak^Rex", "id": "D2"})
    after = checked()
    (faulty,) = after.OriginalAttributesSequence[0].NonconformingModifiedAttributesSequence
    assert (faulty.SelectorAttribute, faulty.NonconformingDataElementValue) == (
        0x00100030,
        b"1.1.2020",
    )
    assert after.PatientAge == f"{int(after.StudyDate[:4]) - 2010:03}Y"

    changes = [(patient, "species", "Cat"), (patient, "owner", "Roe, Jane")]
    archive.animals.correct(study, [*changes, (patient, "microchip", "900000000000001")], "Vet")
    after = checked()
    assert (
        after.PatientSpeciesDescription
        == after.PatientSpeciesCodeSequence[0].CodeMeaning
        == "Felis catus"
    )
    assert (after.PatientBreedDescription, after.PatientBreedCodeSequence) == ("", [])
    assert (after.ResponsiblePerson, after.ResponsiblePersonRole) == ("Roe^Jane", "OWNER")
    assert [one.PatientID for one in after.OtherPatientIDsSequence] == ["900000000000001"]

    user.move(study, {"name": "Poe^Star", "id": "H1", "species": "horse"})
    after = checked()
    assert (after.PatientSpeciesDescription, after.ResponsiblePerson) == ("Equus caballus", "")
    assert (after.PatientBirthDate, after.PatientAge) == ("", "")
    assert "OtherPatientIDsSequence" not in after
    facts = {name: one.text for name, one in archive.animals.of_study(study).facts.items()}
    assert facts == {"species": "Horse", "animal_name": "Star", "owner": "Poe"}

    user.move(study, {"name": "Human^Sample", "id": "P1"})
    assert not {"PatientSpeciesDescription", "PatientSexNeutered"} & set(checked().dir())
