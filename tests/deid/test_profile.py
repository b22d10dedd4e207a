import random
import re
import struct
from io import BytesIO

import pytest
from pydicom import Dataset, dcmread, uid
from pydicom.datadict import DicomDictionary
from support.deid import BASIC, BOTH, KEY, clean, clean_bytes, leaks
from support.peers import SHARED, dciodvfy_errors
from support.pet import item
from support.samples import file_bytes, make_instance

from filmroom import vet
from filmroom.conformance import validate_file
from filmroom.deid import Concern, Deidentifier, Options, UncleanableError
from filmroom.deid.dates import Shift
from filmroom.deid.profile import settle
from filmroom.dicom.elements import encode_element
from filmroom.errors import FilmroomError
from filmroom.imaging.calibration import Basis

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# The manual lists these.
KEPT_TEXT = [
    "CodeValue",
    "LongCodeValue",
    "URNCodeValue",
    "CodeMeaning",
    "CodingSchemeDesignator",
    "CodingSchemeVersion",
    "Manufacturer",
    "ManufacturerModelName",
    "SoftwareVersions",
    "RescaleType",
    "StackID",
    "ModalityLUTType",
    "ConvolutionKernel",
    "FilterType",
    "ImagedNucleus",
    "ReconstructionMethod",
    "AttenuationCorrectionMethod",
    "ScatterCorrectionMethod",
    "MIMETypeOfEncapsulatedDocument",
    "Radiopharmaceutical",
    "EthnicGroup",
]


def marked(word):
    """Every text, name, date and UID attribute of the dictionary, each marked with its tag."""
    dataset = Dataset()
    for tag, (vr, _, _, _, keyword) in DicomDictionary.items():
        if (
            tag >> 16 < 8
            or keyword in KEPT_TEXT
            or re.search("SOPClass|Syntax|Species|BreedD", keyword)
        ):
            continue
        if vr in ("LO", "LT", "PN", "SH", "ST", "UC", "UT"):
            dataset.add_new(tag, vr, f"QZJ{tag:08X}{word}")
        elif vr in ("AE", "UR"):
            dataset.add_new(tag, vr, f"QZJ{tag:08X}")
        elif vr in ("DA", "DT"):
            dataset.add_new(tag, vr, "20310517")
        elif vr == "UI":
            dataset.add_new(tag, vr, f"1.2.999.777.{tag}")
    dataset.private_block(0x0011, "QZJ creator", create=True).add_new(1, "LO", "QZJ")
    return dataset


@pytest.mark.parametrize(
    ("charset", "word", "syntax", "options"),
    [
        ("ISO_IR 192", "Zoë", uid.ExplicitVRLittleEndian, BASIC),
        ("ISO_IR 144", "Рекс", uid.ImplicitVRLittleEndian, BOTH),
        (["", "ISO 2022 IR 87"], "山田", uid.ExplicitVRBigEndian, BOTH),
        ("GB18030", "王", uid.DeflatedExplicitVRLittleEndian, BASIC),
    ],
)
def test_no_marker_survives_at_any_depth(charset, word, syntax, options):
    image = make_instance(syntax, SpecificCharacterSet=charset)
    image.update(marked(word))
    inner = item(ReferencedImageSequence=[item(ContentSequence=[marked(word)])])
    image.SharedFunctionalGroupsSequence = [inner]
    image.preamble = b"QZJ".ljust(128)
    image.file_meta.SourceApplicationEntityTitle = "QZJ"
    content = clean_bytes(file_bytes(image), options)
    assert re.findall(rb"QZJ.{0,8}|20310517|1\.2\.999\.777[.\d]*", content) == []
    cleaned = dcmread(BytesIO(content))
    assert (cleaned.pixel_array == image.pixel_array).all()
    deep = cleaned.SharedFunctionalGroupsSequence[0].ReferencedImageSequence[0].ContentSequence[0]
    assert deep.StudyInstanceUID == cleaned.StudyInstanceUID
    assert bool(deep.get("SeriesDate")) == options.shift_dates
    assert cleaned.PatientBirthDate == ""


def test_hiding_places_are_emptied():
    image = make_instance(PatientName="Quill^Rex", BodyPartExamined="REX THORAX")
    name = encode_element(0x00100010, b"PN", b"QZJ", implicit=True)
    reference = encode_element(0x00081155, b"UI", b"1.2.999.777", implicit=True)
    hidden = encode_element(0xFFFEE000, b"", reference + name, implicit=True)
    image.IconImageSequence = [make_instance(PixelData=b"QZJ ")]
    image.OriginalAttributesSequence = [item(ModifiedAttributesSequence=[item(PatientID="QZJ")])]
    image.BreedRegistrationSequence = [item(BreedRegistrationNumber="QZJ")]
    image.ProcedureCodeSequence = [
        item(CodeValue="QZJ", CodingSchemeDesignator="L", CodeMeaning="QZJ")
    ]
    image.AnatomicRegionSequence = [
        item(CodeValue="1", CodingSchemeDesignator="99X", CodeMeaning="For Mrs Quill")
    ]
    for tag, vr in {0x50003000: "OW", 0x60024000: "LT", 0x60023000: "OW", 0x0018FFF0: "UN"}.items():
        image.add_new(tag, vr, b"QZJ ")
    image.add_new(0x00280034, "LO", "QZJ")  # not its VR
    image.add_new(0x00181310, "LO", "QZJQZJQZ")
    image.add_new(0x00081140, "OB", hidden)
    image.DataSetTrailingPadding = b"QZJ "
    file = file_bytes(image).replace(b"\x08\0\x40\x11OB", b"\x08\0\x40\x11UN")
    content = clean_bytes(file, BOTH)
    assert re.findall(rb"QZJ|999\.777|Quill|REX", content) == []
    (referenced,) = dcmread(BytesIO(content)).ReferencedImageSequence
    assert referenced.ReferencedSOPInstanceUID.startswith("2.25.")


def coded(meaning, scheme="99X", value="1", **more):
    return [item(CodeValue=value, CodingSchemeDesignator=scheme, CodeMeaning=meaning, **more)]


def in_breed(text, **keywords):
    return keywords | {"PatientSpeciesDescription": "Dog", "PatientBreedDescription": text}


@pytest.mark.parametrize(
    ("secret", "keywords"),
    [
        ("山田", in_breed("山田さんの雑種", PatientName="山田^ポチ")),
        ("K4471", in_breed("Mix K4471", OtherPatientIDs=["A1", "K4471"])),
        ("345 678", in_breed("Mix 985 112 345 678 903", OtherPatientIDs="985112345678903")),
        ("345678", in_breed("Mix no985112345678903", PatientComments="Chip 985112345678903")),
        ("20310517", {"StudyDate": "20310517", "Radiopharmaceutical": "FDG lot 20310517"}),
        ("QUILL", {"BodyPartExamined": "QUILL"}),
        ("Quill", {"CodeMeaning": "For Mrs Quill"}),
        ("Quill", {"Manufacturer": "Acme\0Quill"}),
        ("Quill", {"ConceptCodeSequence": coded("As Mrs Quill asked", "99FILMROOM", "M0A1B2C3D")}),
        ("QZJ", {"ProcedureCodeSequence": [item(CodeValue="QZJ", CodingSchemeDesignator="L")]}),
        ("QZJ", {"PersonIdentificationCodeSequence": [item(CodeValue="QZJ")]}),
        ("QZJ", {"ProcedureCodeSequence": coded("CT", "LN", EquivalentCodeSequence=coded("QZJ"))}),
    ],
)
def test_text_that_would_stay_repeats_no_identity(secret, keywords):
    usual = {"PatientName": "Quill^Rex", "SpecificCharacterSet": "ISO_IR 192"}
    file = file_bytes(make_instance(**usual | keywords))
    assert secret.encode() in file and secret.encode() not in clean_bytes(file, BOTH)


def test_a_term_stays_though_it_is_also_a_name():
    method = coded(Basis.PATIENT.value, "99FILMROOM", "M0A1B2C3D")
    name = f"Hip^{Basis.PATIENT.value}"
    image = make_instance(PatientName=name, BodyPartExamined="HIP", ConceptCodeSequence=method)
    cleaned, concerns = Deidentifier().dataset(image)
    assert (cleaned.BodyPartExamined, cleaned.ConceptCodeSequence, concerns) == ("HIP", method, ())


def test_a_date_that_anyone_can_look_up_does_not_give_the_shift_away():
    edition = {"ContextIdentifier": "4031", "ContextGroupVersion": "20020904"}
    image = make_instance(
        AnatomicRegionSequence=coded("Hip", "SCT", "29836001", MappingResource="DCMR", **edition),
        ContentTemplateSequence=[item(TemplateIdentifier="1500", TemplateVersion="20020904")],
    )
    cleaned = clean(image, BOTH)
    assert cleaned.AnatomicRegionSequence[0].ContextGroupVersion == "19000101000000"
    assert "TemplateVersion" not in cleaned.ContentTemplateSequence[0]


@pytest.mark.parametrize(("age", "unit", "stays"), [(90, "a", 1), (97, "a", 0), (97, "mo", 1)])
def test_a_report_tells_no_great_age(age, unit, stays):
    value = item(NumericValue=age, MeasurementUnitsCodeSequence=coded(unit, "UCUM", unit))
    name = coded("Subject Age", "DCM", "121033")
    said = item(ValueType="NUM", ConceptNameCodeSequence=name, MeasuredValueSequence=[value])
    (cleaned,) = clean(make_instance(ContentSequence=[said]), BOTH).ContentSequence
    assert len(cleaned.get("MeasuredValueSequence", ())) == stays


@pytest.mark.needs("shared", "dicom3tools")
def test_real_files_keep_no_identity_and_gain_no_error(tmp_path):
    def errors(path):
        found = [one.message for one in validate_file(path) if one.severity == "error"]
        return {re.sub(r"\d[\d.]{9,}", "UID", line) for line in found + dciodvfy_errors(path)}

    folders = {path.parent: path for path in SHARED.glob("pet/**/*.dcm")}
    names = "reports/annex-d-valid reports/ct-dose reports/key-objects-1 reports/offis-3"
    names += " radiographs/RG3_J2KR radiographs/RG2_JPLY spacing/mr-5 spacing/dx-3"
    for path in [*sorted(folders.values())[:2], *(SHARED / f"{n}.dcm" for n in names.split())]:
        before = errors(path)
        for options in (BASIC, BOTH):
            (tmp_path / "out").write_bytes(content := clean_bytes(path.read_bytes(), options))
            assert leaks(path.read_bytes(), content) == set(), path.name
            assert errors(tmp_path / "out") - before == set(), path.name


@pytest.mark.parametrize(
    ("action", "by_type"),
    [("X/Z/D", "DZX"), ("X/Z", "DZX"), ("X/D", "DDX"), ("Z/D", "DZZ"), ("X", "DZX"), ("D", "DDD")],
)
def test_the_type_settles_a_choice(action, by_type):
    assert "".join(settle(action, {one}, is_sequence=False) for one in "123") == by_type


def test_stand_ins_follow_the_key_and_the_patient():
    rex = make_instance()
    sister = make_instance(PatientName="Sample^Bella")  # a clinic's one ID for a household
    first, again, other = clean(rex, BOTH), clean(rex, BOTH), clean(rex, BOTH, key=None)
    assert first == again
    assert first.PatientID not in (other.PatientID, clean(sister).PatientID)
    assert (
        first.SOPInstanceUID == first.file_meta.MediaStorageSOPInstanceUID != other.SOPInstanceUID
    )
    assert "20160101" < first.StudyDate < "20250102" and first.StudyTime == "103000"
    codes = [code.CodeValue for code in first.DeidentificationMethodCodeSequence]
    assert codes == ["113100", "113107", "113108"]
    assert (first.PatientIdentityRemoved, first.LongitudinalTemporalInformationModified) == (
        "YES",
        "MODIFIED",
    )
    nameless = [make_instance(PatientID="", PatientName="Max") for _ in "ab"]
    assert len({clean(one).PatientID for one in nameless}) == 2
    with pytest.raises(FilmroomError, match="32 random bytes"):
        Deidentifier(key=b"secret")


def test_an_animal_loses_its_owner_and_stays_an_animal():
    dog = make_instance(
        StudyDescription="Canine thorax",
        PatientBreedDescription="Beagle",
        ResponsiblePerson="Quill^Ann",
        ResponsiblePersonRole="OWNER",
        OtherPatientIDsSequence=[item(PatientID="985112345678903", TypeOfPatientID="RFID")],
        PatientWeight=12,
        PatientAge="095Y",
    )
    basic, kept = clean(dog), clean(dog, BOTH)
    for one in (basic, kept):
        said = vet.describe(one)
        assert said.is_animal and (said.owner, said.microchip) == (None, None)
        assert "ResponsiblePersonRole" not in one
    assert (basic.PatientSpeciesDescription, basic.PatientBreedDescription) == ("Animal", "")
    assert "PatientWeight" not in basic
    assert (kept.PatientSpeciesDescription, kept.PatientBreedDescription) == ("Dog", "Beagle")
    assert (kept.PatientWeight, kept.PatientAge) == (12, "090Y")
    assert "taken from" in kept.DeidentificationMethod[-1]


@pytest.mark.parametrize(
    ("vr", "text", "moved"),
    [
        (b"DA", "20240301\\2024.03.02", "20240228\\20240229"),
        (b"DT", "20250101000000.5-0500", "20241230000000.5-0500"),
        (b"DT", "202503", "202502"),
        (b"DA", "19000101", "19000101"),
        (b"DA", "Rex", ""),
        (b"DT", "20250101 Rex", ""),
        (b"TM", "Rex", ""),
        (b"DA", "00010102", ""),
    ],
)
def test_dates_move_by_whole_days(vr, text, moved):
    assert Shift(2).of(vr, text) == moved


@pytest.mark.parametrize(
    ("keywords", "expected"),
    [
        ({}, []),
        ({"BurnedInAnnotation": "YES"}, ["burned-in"]),
        (
            {"SOPClassUID": uid.UltrasoundImageStorage, "BurnedInAnnotation": "NO"},
            ["likely-burned-in"],
        ),
        ({"DetectorType": "FILM"}, ["likely-burned-in"]),
        ({"Modality": "CT", "BodyPartExamined": "HEAD"}, ["face"]),
        ({"Modality": "CT", "BodyPartExamined": "HEAD", "PatientSpeciesDescription": "Dog"}, []),
        ({"Modality": "CT", "BodyPartExamined": "KNEE"}, []),
    ],
)
def test_concerns(keywords, expected):
    cleaned, concerns = Deidentifier().dataset(make_instance(**keywords))
    assert list(concerns) == expected
    assert cleaned.PatientIdentityRemoved == ("NO" if expected == ["burned-in"] else "YES")


@pytest.mark.parametrize(
    ("sop_class", "concern"),
    [
        (uid.EncapsulatedPDFStorage, Concern.DOCUMENT),
        (uid.RawDataStorage, Concern.RAW_DATA),
        ("1.3.12.2.1107.5.9.1", Concern.UNKNOWN_CLASS),
    ],
)
def test_what_cannot_be_cleaned_goes_only_when_asked(sop_class, concern):
    thing = make_instance(SOPClassUID=sop_class, PixelData=None)
    if concern is Concern.DOCUMENT:
        thing.EncapsulatedDocument = b"payload!"
    else:
        thing.private_block(0x7FE1, "Sample", create=True).add_new(0x10, "OB", b"payload!")
    with pytest.raises(UncleanableError) as refused:
        clean(thing)
    assert refused.value.concern is concern
    content = clean_bytes(file_bytes(thing), Options(include_uncleanable=True))
    assert b"payload!" in content and b"Sample^Rex" not in content
    assert dcmread(BytesIO(content)).PatientIdentityRemoved == "NO"


def test_damage_gives_a_clear_error_or_a_readable_file():
    image = make_instance(ReferencedImageSequence=[item(ReferencedSOPInstanceUID="1.2")], Rows=2)
    file, chance, cleaned = file_bytes(image), random.Random(9), 0
    for _ in range(120):
        broken = bytearray(file)
        struct.pack_into("B", broken, chance.randrange(330, len(file) - 60), chance.randrange(256))
        try:
            content = clean_bytes(bytes(broken), BOTH)
        except FilmroomError:
            continue
        cleaned += dcmread(BytesIO(content)).PatientIdentityRemoved == "YES"
        assert b"Sample^Rex" not in content
    assert cleaned > 30


def test_a_data_set_needs_no_file_meta():
    image = make_instance()
    del image.file_meta
    assert Deidentifier(key=KEY).dataset(image)[0].PixelData == image.PixelData
