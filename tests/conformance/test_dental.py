import pytest
from support.teeth import carestream, intra_oral, item

from filmroom.conformance import validate
from filmroom.dental.teeth import MANDIBLE, Tooth

TEETH = "PrimaryAnatomicStructureSequence"
DOG = {
    "PatientSpeciesDescription": "Dog",
    "PatientSexNeutered": "",
    "PatientBreedDescription": "",
    "PatientBreedCodeSequence": [],
    "BreedRegistrationSequence": [],
    "ResponsiblePerson": "",
    "ResponsibleOrganization": "",
}


def code(value, scheme="SCT"):
    return item(CodeValue=value, CodingSchemeDesignator=scheme, CodeMeaning="Something")


def film(teeth, **keywords):
    return intra_oral(teeth, ImageType=["ORIGINAL", "PRIMARY", ""], **keywords)


@pytest.mark.parametrize(
    "image",
    [
        film([16, 15]),
        film([16, 46]),
        film([12, 11, 21], ImageLaterality="R"),
        film([11], ImageLaterality="B"),
        film([108], **DOG),
        film([108], **DOG, **{TEETH: [code("108", "99OTHER")]}),
    ],
)
def test_a_consistent_film_has_no_finding(image):
    assert validate(image) == []


@pytest.mark.parametrize(
    ("image", "severity", "path", "words"),
    [
        (film([16], ImageLaterality="L"), "error", "ImageLaterality", "tooth 16, on the right"),
        (
            film([16], AnatomicRegionSequence=[MANDIBLE.to_dataset()]),
            "error",
            "AnatomicRegionSequence[0].CodeValue",
            "tooth 16, in the upper jaw",
        ),
        (
            film([16, 46], AnatomicRegionSequence=[MANDIBLE.to_dataset()]),
            "warning",
            "AnatomicRegionSequence[0].CodeValue",
            "tooth 16, in the upper jaw",
        ),
        (
            film([16], AnatomicRegionSequence=[code("816094009")]),
            "warning",
            "AnatomicRegionSequence[0].CodeValue",
            "CID 4016",
        ),
        (film([16], **{TEETH: [code("1234")]}), "warning", f"{TEETH}[0].CodeValue", "CID 4018"),
        (
            film([11], **{TEETH: [code("22120004")]}),
            "warning",
            f"{TEETH}[0].CodeValue",
            "replaced by 422653006",
        ),
        (
            film([16], **{TEETH: [Tooth(16).code.to_dataset()] * 2}),
            "warning",
            f"{TEETH}[1].CodeValue",
            "a second time",
        ),
        (film([108]), "error", f"{TEETH}[0].CodeValue", "the patient is a person"),
        (film([16], **DOG), "error", f"{TEETH}[0].CodeValue", "the patient is an animal"),
    ],
)
def test_each_contradiction_is_named(image, severity, path, words):
    (finding,) = validate(image)
    assert (finding.severity, finding.path) == (severity, path)
    assert words in finding.message


def test_an_undeclared_private_scheme_is_a_warning():
    image = film([108], **DOG)
    del image.CodingSchemeIdentificationSequence
    assert [one.severity for one in validate(image)] == ["warning"]


def test_an_old_tooth_code_is_held_against_the_side():
    image = carestream(16)
    image.ImageLaterality = "L"
    assert "ImageLaterality" in [one.path for one in validate(image) if one.severity == "error"]
