import pydicom
import pytest
from support.peers import dciodvfy_errors

from filmroom import dental
from filmroom.archive.attributes import Level
from filmroom.archive.queries import Query
from filmroom.capture import CaptureError
from filmroom.conformance import validate_file


@pytest.fixture
def film(make):
    def exposure(teeth, species="", view="", **more):
        patient = {"species": species} | more.pop("patient", {})
        return make(patient=patient, **{"anatomy": "", "view": view, "teeth": teeth} | more)

    return exposure


def numbers(dataset):
    return [tooth.number for tooth in dental.film_of(dataset).teeth]


@pytest.mark.needs("dicom3tools")
@pytest.mark.parametrize(
    ("teeth", "species", "view", "region", "side", "orientation"),
    [
        ("16,15", "", "", "70925003", "R", "A\\F"),
        ("36", "human", "periapical", "91609006", "L", "P\\F"),
        ("52-62", "", "", "70925003", "B", "L\\F"),
        ("26 27 36 37", "", "Bite-wing", "661005", "L", "P\\F"),
        ("13-23", "", "occlusal", "70925003", "B", "L\\A"),
        ("108-105", "dog", "", "70925003", "R", "R\\V"),
        ("309", "cat", "", "91609006", "L", "CD\\V"),
        ("403-303", "cat", "occlusal", "91609006", "B", "LE\\CD"),
    ],
)
def test_teeth_make_a_valid_intra_oral_image(
    film, tmp_path, teeth, species, view, region, side, orientation
):
    film(teeth, species, view).save(path := tmp_path / "film.dcm")
    image = pydicom.dcmread(path)
    assert (image.SOPClassUID, image.Modality) == ("1.2.840.10008.5.1.4.1.1.1.3", "IO")
    assert (image.AnatomicRegionSequence[0].CodeValue, image.ImageLaterality) == (region, side)
    assert "\\".join(image.PatientOrientation) == orientation
    assert ("PatientSpeciesDescription" in image) == (species in ("dog", "cat"))
    assert dciodvfy_errors(path) == []
    assert validate_file(path) == []


@pytest.mark.parametrize(
    ("teeth", "told", "expected"),
    [
        ("16 - 14", {}, [16, 15, 14]),
        ("12-22, 12", {}, [12, 11, 21, 22]),
        ([55, 16], {}, [55, 16]),
        ("3-5", {"notation": "universal"}, [16, 15, 14]),
        ("18", {"notation": "Universal"}, [37]),
        ("UR6;LLD", {"notation": "palmer"}, [16, 74]),
        ("104-108", {"species": "cat"}, [104, 106, 107, 108]),
    ],
)
def test_teeth_as_people_write_them(film, teeth, told, expected):
    assert numbers(film(teeth, **told).dataset) == expected


@pytest.mark.parametrize(
    ("teeth", "told", "words"),
    [
        ("19", {}, "'19' is not a tooth"),
        (",", {}, "names no tooth"),
        ("16-46", {}, "not of one jaw"),
        ("108", {}, "give its species"),
        ("16", {"patient": {"breed": "Beagle"}}, "give its species"),
        ("16", {"species": "dog"}, "Triadan"),
        ("105", {"species": "cat"}, "A cat has no tooth 105"),
        ("108", {"species": "horse"}, "people, dogs and cats"),
        ("16", {"laterality": "left"}, "on the right, but the side is left"),
        ("16", {"anatomy": "thorax"}, "leave out the anatomy"),
        ("16", {"view": "VD"}, "periapical, bitewing, occlusal"),
        ("16,46", {"view": "periapical"}, "only a bitewing"),
        ("16", {"orientation": "A,P"}, "at right angles"),
        ("16", {"orientation": "Cd,V"}, "at right angles"),
    ],
)
def test_what_cannot_be_is_refused(film, teeth, told, words):
    with pytest.raises(CaptureError, match=words):
        film(teeth, **told)


def test_a_person_is_refused_without_teeth(make):
    with pytest.raises(CaptureError, match="give the teeth"):
        make(patient={"species": "human"})


def test_a_visit_is_captured_into_one_study_and_mounts(capture, archive):
    person = {"patient_name": "Sample^Dana", "species": None, "anatomy": None}
    capture("-o", "0.dcm", "--store", **person, teeth="13", view=None, description="Canine pain")
    capture("-o", "1.dcm", "--store", "--study=0.dcm", **person, teeth="16", view="periapical")
    capture("-o", "2.dcm", "--store", "--study=1.dcm", **person, teeth="16", view="bitewing")
    images = [pydicom.dcmread(f"{index}.dcm") for index in range(3)]
    assert len({image.StudyInstanceUID for image in images}) == 1
    mounted = dental.mount(images, "FMX-18")
    at = {
        stack[0].film.sop_instance_uid: mounted.layout.position(code)
        for code, stack in mounted.positions.items()
    }
    assert [at[image.SOPInstanceUID].kind for image in images[1:]] == ["periapical", "bitewing"]
    stored = archive.index.instances(Query(Level.IMAGE))
    assert "species" not in archive.animals.of_study(stored[0].study_key).facts
