import io
from datetime import date, timedelta

import numpy as np
import pydicom
import pytest
from PIL import Image
from support.peers import dciodvfy_errors, dcmtk
from vet.headers import scanned

from filmroom import vet
from filmroom.capture import CaptureError, Detector, Encoding, Exposure, Patient, read_pixels
from filmroom.conformance import validate, validate_file
from filmroom.dicom import uids
from filmroom.vet import trudr

SYNTAXES = {
    "implicit": "1.2.840.10008.1.2",
    "explicit": "1.2.840.10008.1.2.1",
    "jpeg-lossless": "1.2.840.10008.1.2.4.70",
    "jpeg2000-lossless": "1.2.840.10008.1.2.4.90",
}


def read_back(radiograph):
    return pydicom.dcmread(io.BytesIO(radiograph.to_bytes()))


def errors(findings):
    return [finding.message for finding in findings if finding.severity == "error"]


def extremes(bits, shape=(61, 83)):
    """Noise, and the jumps by half and all of the range that lossless JPEG treats apart."""
    values = np.random.default_rng(bits).integers(0, 1 << bits, shape, dtype=np.uint16)
    values.flat[:4] = (0, 1 << bits - 1, 0, (1 << bits) - 1)[: values.size]
    return values


@pytest.mark.parametrize("syntax", SYNTAXES)
@pytest.mark.parametrize("bits", [6, 8, 9, 12, 14, 16])
@pytest.mark.parametrize("shape", [(61, 83), (3, 5)])
def test_pylibjpeg_reads_the_same_values(make, syntax, bits, shape):
    values = extremes(bits, shape)
    dataset = read_back(
        make(values, detector={"bits_stored": bits}, encoding=Encoding(syntax=syntax))
    )
    assert (dataset.file_meta.TransferSyntaxUID, dataset.BitsStored) == (SYNTAXES[syntax], bits)
    assert np.array_equal(pydicom.pixels.pixel_array(dataset, decoding_plugin="pylibjpeg"), values)


@pytest.mark.needs("dcmtk")
@pytest.mark.parametrize("bits", [8, 12, 16])
def test_dcmtk_decodes_the_same_values(make, tmp_path, bits):
    encoding = Encoding(syntax="jpeg-lossless")
    make(extremes(bits), detector={"bits_stored": bits}, encoding=encoding).save(tmp_path / "a")
    dcmtk("dcmdjpeg", tmp_path / "a", tmp_path / "b")
    assert np.array_equal(pydicom.dcmread(tmp_path / "b").pixel_array, extremes(bits))


@pytest.mark.needs("dcmtk")
@pytest.mark.parametrize(("polarity", "rising"), [("high-is-white", True), ("low-is-white", False)])
def test_dcmtk_shows_the_polarity_that_was_asked_for(make, tmp_path, polarity, rising):
    make(np.tile(np.arange(1000, 3000, 20), (9, 1)), detector={"polarity": polarity}).save(
        tmp_path / "a"
    )
    dcmtk("dcm2pnm", "+Wi", "1", tmp_path / "a", tmp_path / "a.pgm")
    row = np.asarray(Image.open(tmp_path / "a.pgm"))[0]
    # DCMTK rounds down after it inverts.
    assert (row[0], row[-1]) == ((0, 255) if rising else (254, 0))


def fitting(region):
    side = "left" if region.paired else ""
    return {"anatomy": region.name, "laterality": side, "view": "CdCr" if region.on_limb else "VD"}


def region_for(view):
    parts = ("thorax", "skull", "elbow", "carpus", "tarsus")
    regions = [region for region in map(vet.find_region, parts) if not view.misfit(region)]
    placed = [r for r in regions if vet.patient_orientation(view, r, vet.Side.LEFT)]
    return placed[0] if placed else regions[-1]


POSES = [
    *map(fitting, vet.all_regions()),
    *(fitting(region_for(view)) | {"view": view.abbreviation} for view in vet.all_views()),
    *({"modifiers": modifier.name} for modifier in vet.all_modifiers()),
]


@pytest.mark.needs("dicom3tools")
def test_every_region_view_and_modifier_conforms(make, tmp_path):
    for number, pose in enumerate(POSES):
        make(**pose).save(path := tmp_path / str(number))
        assert dciodvfy_errors(path) + errors(validate_file(path)) == [], pose


@pytest.mark.needs("dicom3tools")
def test_scans_of_film_conform(make, tmp_path):
    Image.fromarray(extremes(8).astype("u1")).convert("RGB").save(tmp_path / "scan.jpg")
    film = {"type": "film", "pixel_spacing": "300dpi"}
    scan = make(read_pixels(tmp_path / "scan.jpg"), detector=film, patient={"species": ""})
    scan.save(path := tmp_path / "scan.dcm")
    assert dciodvfy_errors(path) + errors(validate_file(path)) == []
    dataset = pydicom.dcmread(path)
    assert (dataset.LossyImageCompression, dataset.BurnedInAnnotation) == ("01", "YES")
    assert dataset.ImagerPixelSpacing[0] == pytest.approx(25.4 / 300)


@pytest.mark.parametrize(
    ("name", "charset"),
    [
        ("Müller^Bärli", "ISO_IR 100"),
        ("Dvořák^Žofka", "ISO_IR 101"),
        ("Иванов^Шарик", "ISO_IR 144"),
        ("Müller^Шарик", "ISO_IR 192"),
        ("山田^ポチ", "ISO_IR 192"),
    ],
)
@pytest.mark.parametrize("syntax", ["implicit", "jpeg-lossless"])
def test_the_character_set_holds_the_text(make, name, charset, syntax):
    dataset = read_back(make(patient={"name": name}, encoding=Encoding(syntax=syntax)))
    assert (dataset.SpecificCharacterSet, dataset.PatientName) == (charset, name)
    assert errors(validate(dataset)) == []


def test_a_chosen_character_set_is_used_or_refused(make):
    assert (
        make(encoding=Encoding(charset="iso_ir 144")).dataset.SpecificCharacterSet == "ISO_IR 144"
    )
    with pytest.raises(CaptureError, match="cannot hold 'Шарик'"):
        make(patient={"name": "Шарик"}, encoding=Encoding(charset="100"))


@pytest.mark.parametrize("syntax", SYNTAXES)
def test_trudrs_block_does_not_make_it_a_trudr(make, syntax):
    patient = {"breed": "boxer", "sex": "female", "neutered": True}
    detector = {"manufacturer": "Sound Technologies", "model": "TruDR"}
    dataset = read_back(
        make(patient=patient, detector=detector, encoding=Encoding(syntax=syntax, trudr=True))
    )
    block = trudr.read(dataset)
    assert (block.species, block.breed, block.sex) == ("CANINE", "BOXER", "S")
    assert (block.view, block.anatomy) == ("VD", "THORAX")
    assert dataset.Manufacturer == "Filmroom"
    assert dataset.file_meta.ImplementationClassUID == uids.IMPLEMENTATION_CLASS
    assert not any(element.is_private for element in make().dataset)


@pytest.mark.parametrize(
    ("anatomy", "side", "view", "expected"),
    [
        ("thorax", "", "ventro-dorsal", ("CHEST", "U", "VD", ["LE", "CD"])),
        ("chest", "U", "right lateral", ("CHEST", "U", "LERTL", ["CD", "V"])),
        ("chest", "left", "lateral", ("CHEST", "U", "RTLEL", ["CR", "V"])),
        ("chest", "right", "right lateral", ("CHEST", "U", "LERTL", ["CD", "V"])),
        ("chest", "left", "LeRtL", ("CHEST", "L", "LERTL", ["CD", "V"])),
        ("hip", "left", "right lateral", ("HIP", "L", "LERTL", ["CD", "V"])),
        ("stifle", "right", "RtLeL", ("STIFLE", "R", "RTLEL", ["CR", "DI"])),
        ("L spine", "", "VD", ("LSPINE", "U", "VD", ["LE", "CD"])),
        ("hips", "both", "VD", ("HIP", "B", "VD", ["LE", "CD"])),
        ("left hock", "", "DP", ("TARSUS", "L", "DPL", ["L", "DI"])),
        ("RF fetlock", "r", "DP", ("FOREFETLOCK", "R", "DPA", ["M", "DI"])),
        ("fetlock", "L", "DPl", ("HINDFETLOCK", "L", "DPL", ["L", "DI"])),
        ("carpus", "both", "DPa", ("CARPUS", "B", "DPA", ["LE", "DI"])),
        ("stifle", "Right", "AP", ("STIFLE", "R", "CRCD", ["M", "DI"])),
        ("hind digit", "left", "LM", ("DIGIT", "L", "LM", ["PL", "DI"])),
        ("fore navicular", "left", "PaPr-PaDiO", ("FORENAVICULAR", "L", "PAPR_PADIO", ["M", "PA"])),
    ],
)
def test_everyday_words(make, anatomy, side, view, expected):
    dataset = make(anatomy=anatomy, laterality=side, view=view).dataset
    keywords = ("BodyPartExamined", "ImageLaterality", "ViewPosition", "PatientOrientation")
    assert tuple(map(dataset.get, keywords)) == expected


@pytest.mark.parametrize(
    ("pose", "words"),
    [
        ({"anatomy": "stifle", "view": "ML"}, "paired part; give its side"),
        ({"anatomy": "stifle", "view": "ML", "laterality": "U"}, "paired part"),
        ({"anatomy": "left stifle", "view": "ML", "laterality": "R"}, "anatomy says left"),
        ({"anatomy": "hock", "view": "DPa", "laterality": "L"}, "palmar"),
        ({"anatomy": "fetlock", "view": "LM", "laterality": "L"}, "which limb"),
        ({"anatomy": "stifle", "view": "lateral", "laterality": "L"}, "ML.*LM"),
        ({"view": "lateral"}, "right lateral.*left lateral"),
        ({"anatomy": "stifle", "view": "left lateral", "laterality": "R"}, "ML.*LM"),
        ({"anatomy": "left hock", "view": "Left lateral"}, "ML.*LM"),
        ({"anatomy": "left hock", "view": "right-left lateral"}, "ML.*LM"),
        ({"view": "left lateral", "laterality": "R"}, "left lateral, but the side is right"),
        ({"anatomy": "left hock", "view": "LM", "orientation": "Pa,Di"}, "no palmar"),
        ({"anatomy": "LF digit", "view": "LM", "orientation": "Pl,Di"}, "no plantar"),
        ({"anatomy": "left hock", "view": "DP", "orientation": "Cr,Di"}, "along the beam"),
        ({"orientation": "Cr,V"}, "along the beam"),
        ({"orientation": "R,Le"}, "right is Rt"),
        ({"orientation": "L,Cd"}, "left is Le"),
        ({"anatomy": "thorrax"}, "Did you mean Thorax"),
        ({"anatomy": ""}, "anatomy is missing"),
        ({"view": ""}, "view is missing"),
        ({"orientation": "Cr,Cd"}, "right angles"),
        ({"orientation": "up,down"}, "two directions"),
    ],
)
def test_nothing_is_guessed(make, pose, words):
    with pytest.raises(CaptureError, match=words):
        make(**pose)


@pytest.mark.parametrize("limb", ["Fore", "Hind"])
@pytest.mark.parametrize("part", ["distal phalanx", "digit", "extremity"])
@pytest.mark.parametrize("view", ["LM", "ML", "DP"])
def test_the_limb_is_read_back(make, limb, part, view):
    radiograph = make(anatomy=f"{limb} {part}", laterality="L", view=view)
    assert scanned(radiograph.to_bytes()).limb.text == limb


def test_modifiers_are_read_back(make):
    for text in (*(one.name for one in vet.all_modifiers()), "Barium, Flexed, Weight-bearing"):
        radiograph = make(modifiers=text)
        described = scanned(radiograph.to_bytes())
        assert described == vet.describe(read_back(radiograph))
        assert (described.modifiers.text, described.modifiers.source) == (text, "standard")


@pytest.mark.parametrize("anatomy", ["thorax", "skull", "left hip", "left elbow", "left hock"])
def test_no_orientation_is_written_that_validate_objects_to(make, anatomy):
    edges = ["Le", "Cr", "Cd", "Di", "Pa", "Pl", "D", "V", "R", "L"]
    for view in ("VD", "LeRtL", "ML", "CrCd", "DPl", "RCd"):
        for orientation in ("", *(f"{edge},{last}" for edge in edges for last in ("Cd", "Di"))):
            try:
                dataset = make(anatomy=anatomy, view=view, orientation=orientation).dataset
            except CaptureError:
                continue
            found = [f.message for f in validate(dataset) if "Orientation" in str(f)]
            assert found == [], (view, orientation)


def test_the_assumed_orientation_can_be_given(make):
    for pose in POSES:
        assumed = make(**pose).dataset.PatientOrientation
        assert make(**pose, orientation=",".join(assumed)).dataset.PatientOrientation == assumed


def test_an_orientation_is_assumed_aloud_or_given(make):
    assert "left at the right edge" in make().notes[0]
    given = make(view="", orientation="cranial, Le")
    assert (given.dataset.PatientOrientation, given.notes) == (["CR", "LE"], ())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *((text, (0.14, 0.14)) for text in ("0.14", "0,14", ".14 mm", "140µm", "140 um", 0.14)),
        *(
            (text, (0.14, 0.15))
            for text in ("0.14,0.15", "0.14, 0.15", "0.14\\0.15", "0,14 x 0,15", "0.14 0.15")
        ),
    ],
)
def test_spellings_of_the_spacing(make, text, expected):
    dataset = make(detector={"pixel_spacing": text}).dataset
    assert tuple(dataset.ImagerPixelSpacing) == expected
    assert "PixelSpacing" not in dataset


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        *(
            (Detector, {"pixel_spacing": v})
            for v in ("0", "-0.1", "140", "nan", "1,2,3", float("nan"))
        ),
        (Detector, {"bits_stored": "12.5"}),
        (Detector, {"spacing": "0.1"}),
        (Exposure, {"source_to_detector": "100"}),
        (Exposure, {"source_to_detector": "1,000"}),
        (Exposure, {"source_to_detector": "1 m", "source_to_patient": "110cm"}),
        (Exposure, {"ma": 100, "ms": 20, "mas": 20}),
        (Patient, {"birth_date": "01/02/2020"}),
        (Patient, {"birth_date": date.today() + timedelta(2)}),
        (Patient, {"name": "a\\b"}),
        (Patient, {"name": "a\nb"}),
        (Patient, {"id": "x" * 65}),
    ],
)
def test_values_that_cannot_be_right(kind, values):
    with pytest.raises(CaptureError):
        kind(**values)


def test_only_known_numbers_are_written_and_none_is_rounded(make):
    assert not {"KVP", "Exposure", "Grid", "DistanceSourceToDetector"} & set(make().dataset.dir())
    dataset = make(exposure=Exposure(ma=200, ms=12.5)).dataset
    assert (dataset.XRayTubeCurrent, dataset.ExposureTimeInuS, dataset.ExposureInuAs) == (
        200,
        12500,
        2500,
    )
    assert "Exposure" not in dataset and "ExposureTime" not in dataset


def test_a_species_without_a_code_is_kept_as_text(make):
    radiograph = make(patient={"species": "Axolotl", "breed": "Leucistic"})
    assert radiograph.dataset.PatientSpeciesDescription == "Axolotl"
    assert "PatientSpeciesCodeSequence" not in radiograph.dataset
    assert errors(validate(radiograph.dataset)) == []
