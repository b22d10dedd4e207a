import copy

import pytest
from support.peers import SHARED, dciodvfy_errors
from support.pet import change, item

from filmroom import pet
from filmroom.conformance import validate, validate_file

INJECTION = "RadiopharmaceuticalInformationSequence"
WEIGHT, DOSE = "PatientWeight", "RadionuclideTotalDose"
HALF_LIFE, START = "RadionuclideHalfLife", "RadiopharmaceuticalStartDateTime"
TIME = "RadiopharmaceuticalStartTime"


@pytest.fixture(scope="module")
def sound():
    return pet.reference_phantom()[-1]


@pytest.mark.parametrize(
    ("changes", "keyword", "words"),
    [
        # The third bed: 2^(360 / 6586.2) x 1.009502 for its three minutes.
        ({"DecayFactor": 1.2}, "DecayFactor", "is 1.2, where the timing gives 1.04848"),
        ({"CorrectedImage": ["DECY", "NORM"]}, "Units", "lacks ATTN"),
        ({"CorrectedImage": ["ATTN"]}, "DecayCorrection", "lacks DECY"),
        ({"DecayCorrection": "NONE", "DecayFactor": None}, "DecayCorrection", "has DECY"),
        ({"Units": "GML", "SUVType": "BSA"}, "SUVType", "CM2ML"),
        ({"ImageType": ["DERIVED", "PRIMARY", "AC_MAP"]}, "Units", "1CM"),
        ({WEIGHT: None}, WEIGHT, "missing"),
        ({WEIGHT: 0}, WEIGHT, "is 0"),
        ({WEIGHT: 70000}, WEIGHT, "grams"),
        ({DOSE: None}, DOSE, "missing"),
        ({DOSE: 350}, DOSE, "MBq"),
        ({DOSE: 350000}, DOSE, "kBq"),
        ({DOSE: 3.5e14}, DOSE, "not plausible"),
        ({HALF_LIFE: None}, HALF_LIFE, "missing"),
        ({HALF_LIFE: 6300, "DecayFactor": 1.0507}, HALF_LIFE, "F-18, with 6586.2 s"),
        ({START: "20250106110000", TIME: "110000"}, START, "after the start of the scan"),
        ({START: None, TIME: None}, TIME, "no injection time"),
        ({TIME: "090000"}, START, "09:00"),
        ({INJECTION: []}, INJECTION, "no dose"),
    ],
)
def test_each_fault_gives_one_warning(sound, changes, keyword, words):
    (finding,) = validate(change(copy.deepcopy(sound), **changes))
    assert (finding.severity, finding.path.rpartition(".")[2]) == ("warning", keyword)
    assert words in finding.message


def test_a_tracer_of_another_nuclide(sound):
    image = copy.deepcopy(sound)
    image[INJECTION][0].RadiopharmaceuticalCodeSequence = [
        item(CodeValue="129508003", CodingSchemeDesignator="SCT", CodeMeaning="Ammonia N^13^")
    ]
    (finding,) = validate(image)
    assert "names F-18, but Ammonia holds N-13" in finding.message


@pytest.mark.parametrize(
    "changes",
    [
        {HALF_LIFE: 6588},
        {"CorrectedImage": ["DECY", "ATTN", "PGC"]},
        {"Units": "PROPCPS", "CorrectedImage": ["DECY"], WEIGHT: None, DOSE: None},
        {"Units": "GML", WEIGHT: None},
    ],
)
def test_what_is_sound_or_needs_no_dose_has_no_finding(sound, changes):
    assert validate(change(copy.deepcopy(sound), **changes)) == []


@pytest.mark.needs("shared", "dicom3tools")
def test_public_series_get_no_error_that_dciodvfy_does_not_give():
    real = sorted((SHARED / "pet/siemens-vision").glob("*.dcm"))
    reference = [min(one.rglob("*.dcm")) for one in (SHARED / "pet/suv-reference").glob("DRO*")]
    assert (len(real), len(reference)) == (4, 10)
    only_ours = []
    for path in real + reference:
        findings = validate_file(path)
        theirs = "".join(dciodvfy_errors(path)).replace(" ", "")
        errors = (one.path.rpartition(".")[2] for one in findings if one.severity == "error")
        only_ours += [(path.parent.name, name) for name in errors if name not in theirs]
        if path in real:
            assert not [one for one in findings if one.section.startswith("PS3.3 C.8.9")]
    # It has no private creator, which PS3.5 section 7.8.1 forbids and dciodvfy only warns of.
    assert only_ours == [("DRO_2_4", "(7053,1000)")]
