from io import BytesIO

import numpy as np
import pytest
from pydicom import dcmread
from pypdf import PdfReader
from support.films import box_image, centres, flat, stored
from support.peers import dciodvfy_errors
from typer.testing import CliRunner

from filmroom import conformance
from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.films import Films, Part, State
from filmroom.archive.images import Arrival
from filmroom.archive.queries import Query
from filmroom.capture.attributes import item
from filmroom.capture.files import plain
from filmroom.cli import storage
from filmroom.dicom import part10, uids
from filmroom.errors import ConflictError, DamagedObjectError, FilmroomError, StorageError
from filmroom.film.received.film import Film
from filmroom.settings import load_settings
from filmroom.workflows.inbox.filing import Choice, file_film
from filmroom.workflows.inbox.keeping import keep_film

REX = {"patient_name": "Rex", "patient_id": "7", "species": "dog", "owner": "Sample^Jo"}


def printed(archive, pixels=None, text="<b>Rex</b>"):
    image = box_image(flat(90) if pixels is None else pixels)
    film = Film(
        {"ImageDisplayFormat": "ROW\\1", "FilmSizeID": "5CMX6CM"}, None, {1: image}, {1: text}
    )
    return keep_film(archive, film, device="Old <i>room</i>")


def known(archive, **values):
    """Stores an image, and returns the facts of its study."""
    names = {f"{what}InstanceUID": uids.new_uid() for what in ("Study", "Series", "SOP")}
    image = item(SOPClassUID="1.2.840.10008.5.1.4.1.1.7", SeriesNumber=4, **names | values)
    image.SpecificCharacterSet = "ISO_IR 100"
    arrival = Arrival(transfer_syntax=uids.EXPLICIT_LITTLE, source="test")
    archive.images.store(plain(image).chunks(), arrival)
    query = Query(Level.IMAGE, exact={"SOPInstanceUID": [image.SOPInstanceUID]})
    (facts,) = archive.index.find(query, [])
    return facts


def filed_images(archive):
    return archive.index.instances(Query(Level.IMAGE, exact={"Modality": ["OT"]}))


def file_of(archive, instance):
    header = part10.file_header(instance.sop_class, instance.sop_instance, instance.transfer_syntax)
    with archive.images.open(instance) as data:
        return header + b"".join(data.chunks())


def patients(archive):
    return len(list(archive.index.find(Query(Level.PATIENT), [])))


def test_from_the_inbox_into_a_study(archive, client_as):
    clinician, key = client_as("clinician"), printed(archive)
    study = known(archive, PatientName="Müller^Rex", PatientID="7", StudyDate="20240102")
    listed, page = clinician.get("/films").text, f"/films/{key}"
    assert "&lt;b&gt;Rex" in listed and "Old &lt;i&gt;" in listed and "<b>" not in listed
    assert clinician.get(f"{page}/picture?size=thumbnail").content.startswith(b"\x89PNG")
    assert study["patient_key"] in clinician.get(f"{page}?q=rex").text
    assert study["study_key"] in clinician.get(f"{page}?patient={study['patient_key']}").text
    refused = clinician.submit(f"{page}/file", patient_name="Tom", owner="Sample")
    assert refused.status_code == 400 and 'value="Tom"' in refused.text
    for _ in range(2):
        chosen = {"patient": study["patient_key"], "study": study["study_key"]}
        assert clinician.submit(f"{page}/file", **chosen).status_code == 303
    (instance,) = filed_images(archive)
    image = dcmread(BytesIO(file_of(archive, instance)))
    assert (instance.study_key, image.SeriesNumber) == (study["study_key"], 5)
    assert (image.PatientName, image.StudyDate) == ("Müller^Rex", "20240102")
    assert centres(image.pixel_array, 1, 1) == [90] and "PixelSpacing" not in image
    assert f"/studies/{study['study_key']}" in clinician.get(page).text
    assert key not in clinician.get("/films").text
    link = f"/films?state=filed&amp;study={study['study_key']}"
    assert link in clinician.get(f"/studies/{study['study_key']}").text
    assert key in clinician.get(link.replace("&amp;", "&")).text
    assert key not in clinician.get("/films?state=filed&study=other").text
    (sheet,) = PdfReader(BytesIO(clinician.get(f"/api{page}/pdf").content)).pages
    assert [round(side / 72 * 25.4) for side in sheet.mediabox[2:]] == [50, 60]
    assert np.array_equal(sheet.images[0].image, image.pixel_array)


def test_the_page_says_whom_it_files_under(archive, client_as):
    clinician, key = client_as("clinician"), printed(archive, text="SAMPLE^REX S-1")
    for name in ("Rex", "Tibby"):
        facts = known(
            archive, PatientName=f"Sample^{name}", PatientID="S-1", ResponsiblePerson="A^B"
        )
        page = clinician.get(f"/films/{key}?patient={facts['patient_key']}").text
        assert f"File it under <bdi>Sample, {name}</bdi>" in page and "<bdi>A, B</bdi>" in page
        assert ("does not give this patient's name" in page) == (name == "Tibby")


@pytest.mark.embedded
def test_verify_reads_every_file_of_every_film(archive):
    def verify():
        return CliRunner().invoke(storage.commands, ["verify", "--data", str(folder.parent)])

    folder, keys = archive.settings.data / "films", [printed(archive) for _ in range(5)]
    file_film(archive, keys[0], Choice(new_patient=REX))
    sound = verify()
    assert sound.exit_code == 0 and "5 films sound" in sound.stdout
    damaged = [
        folder / f"{k}.{part}" for k, part in zip(keys, ("filed", "dcm", "label"), strict=False)
    ]
    for path in damaged:
        path.write_bytes(path.read_bytes()[:-1] + b"?")
    for name in (f"{keys[1]}.pdf", f"{keys[3]}.label"):
        (folder / name).unlink()
    result = verify()
    assert result.exit_code == 1 and "1 film sound, 4 files of films damaged" in result.stdout
    assert all(f"Damaged: {path}" in result.stdout for path in damaged)
    assert f"Not under Films: {folder / keys[3]}.pdf" in result.stdout


@pytest.mark.both_backends
def test_the_api(archive, api):
    keys = [printed(archive) for _ in range(2)]
    assert [film["key"] for film in api.get("/api/films").json()["films"]] == keys[::-1]
    one, other = (f"/api/films/{key}" for key in keys)
    assert api.post(f"{one}/file", json={}).status_code == 400
    assert api.delete(one).status_code == 409
    assert api.post(f"{one}/discard").json()["state"] == "discarded"
    assert api.post(f"{one}/file", json={"new_patient": REX}).status_code == 409
    assert api.post(f"{one}/restore").json()["state"] == "waiting"
    film = api.post(f"{one}/file", json={"new_patient": REX}).json()
    assert api.get(f"/api/studies/{film['study_key']}").status_code == 200
    again = api.post(f"{one}/file", json={"new_patient": REX | {"patient_id": "8"}})
    assert again.status_code == 409 and "under Rex" in again.text
    assert api.post(f"{one}/discard").status_code == 409
    api.post(f"{other}/discard")
    assert [api.delete(other).status_code, api.get(other).status_code] == [204, 404]
    assert {name.partition(".")[0] for name in archive.stores["films"].keys()} == {keys[0]}  # noqa: SIM118


@pytest.mark.needs("dicom3tools")
def test_what_is_written_is_valid(archive, tmp_path):
    animal = known(archive, PatientID="1", PatientSpeciesDescription="Cat", ResponsiblePerson="A^B")
    person = known(archive, PatientID="2", PatientName="Sample^Jo", PatientSex="F")
    for pixels, choice in (
        (flat(9), Choice(new_patient=REX)),
        (flat(9, np.uint16), Choice(new_patient={"patient_name": "Sample^Zoë"})),
        (np.ones((2, 2, 3), np.uint8), Choice(patient=animal["patient_key"])),
        (flat(9), Choice(study=person["study_key"])),
    ):
        key = printed(archive, pixels)
        waiting = Films(archive).read(key, Part.IMAGE)
        file_film(archive, key, choice)
    for content in (waiting, *(file_of(archive, one) for one in filed_images(archive))):
        (path := tmp_path / "film.dcm").write_bytes(content)
        assert dciodvfy_errors(path) == []
        assert [one for one in conformance.validate(dcmread(path)) if one.severity == "error"] == []


def test_it_lands_under_exactly_the_chosen_patient(archive):
    # The first learns its birth date later, and so comes to look like the second.
    rex = {"PatientID": "7", "PatientName": "Rex"}
    first = known(archive, **rex, StudyInstanceUID="1.2")
    known(archive, **rex, StudyInstanceUID="1.2", PatientBirthDate="20200101")
    second = known(archive, **rex, PatientBirthDate="20200101")
    nameless = known(archive, PatientName="Max")
    assert patients(archive) == 3
    for study in (first, second):
        film = file_film(archive, printed(archive), Choice(patient=study["patient_key"]))
        query = Query(Level.STUDY, exact={"study_key": [film.filing.study_key]})
        assert [one["patient_key"] for one in archive.index.find(query, [])] == [
            study["patient_key"]
        ]
    key = printed(archive)
    with pytest.raises(FilmroomError, match="has no ID"):
        file_film(archive, key, Choice(patient=nameless["patient_key"]))
    film = file_film(archive, key, Choice(study=nameless["study_key"]))
    assert film.filing.study_key == nameless["study_key"] and patients(archive) == 3


def test_a_stop_between_storing_and_marking_stores_one(archive, monkeypatch):
    def stop(*_):
        raise StorageError("stopped")

    key = printed(archive)
    with monkeypatch.context() as patch, pytest.raises(StorageError):
        patch.setattr(Films, "mark_filed", stop)
        file_film(archive, key, Choice(new_patient=REX))
    with pytest.raises(ConflictError, match="under Rex"):
        file_film(archive, key, Choice(new_patient={"patient_id": "8"}))
    assert len(filed_images(archive)) == len(stored(archive, State.FILED)) == 1


@pytest.mark.embedded
def test_films_need_no_index_and_their_damage_shows(archive, tmp_path):
    keys = [printed(archive) for _ in range(3)]
    file_film(archive, keys[0], Choice(new_patient=REX))
    with Archive(load_settings(tmp_path / "bare")) as bare:
        folder = (archive.settings.data / "films").rename(bare.settings.data / "films")
        for name in (f"{keys[1]}.dcm", f"{keys[2]}.label"):
            (folder / name).write_bytes((folder / name).read_bytes()[:-1] + b"?")
        assert [film.filing.patient for film in stored(bare, State.FILED)] == [
            "Rex · ID 7 · owner Sample, Jo"
        ]
        assert [film.label.notes for film in stored(bare)] == [[], ["Its label is damaged."]]
        with pytest.raises(DamagedObjectError, match="checksum differs"):
            file_film(bare, keys[1], Choice(new_patient=REX))
