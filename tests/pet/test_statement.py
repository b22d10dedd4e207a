import copy
import csv
import random
import struct
from datetime import datetime, time
from io import BytesIO

import pytest
from pydicom import Dataset, dcmread
from pydicom.dataelem import RawDataElement
from pydicom.uid import ExplicitVRBigEndian, ExplicitVRLittleEndian, ImplicitVRLittleEndian
from support.biograph import NON_IMAGE, NON_IMAGE_TYPES, RAW_DATA, non_image, real_header
from support.peers import SHARED
from support.pet import change, item, pet_slices
from support.samples import file_bytes, make_instance

from filmroom import pet
from filmroom.dicom.codes import Code
from filmroom.pet import Glucose, private
from filmroom.pet.statement import Algorithm, AttenuationSource, Correction, Filter, TableMotion
from filmroom.pet.statement.comments import Comments
from filmroom.pet.statement.reconstruction import Attenuation, Kernel, Reconstruction


def biograph(**attributes):
    return change(pet_slices(Manufacturer="SIEMENS")[0], **attributes)


def coded(value, scheme):
    return item(CodeValue=value, CodingSchemeDesignator=scheme, CodeMeaning="Sample")


@pytest.mark.parametrize(
    ("image_type", "kind", "state"),
    [
        ("ORIGINAL PRIMARY", "emission", ""),
        ("ORIGINAL PRIMARY STRESS", "emission", "STRESS"),
        ("ORIGINAL PRIMARY REST", "emission", "REST"),
        ("ORIGINAL PRIMARY LOCALIZER PET_TOPO", "topogram", ""),
        ("DERIVED PRIMARY AC_MAP", "mu_map", ""),
        ("DERIVED SECONDARY OTHER", "statistics", ""),
        ("DERIVED PRIMARY", "emission", ""),
    ],
)
def test_image_kinds(image_type, kind, state):
    found = pet.describe(biograph(ImageType=image_type.split()))
    assert (found.kind, found.cardiac_state, found.kind.is_image) == (kind, state, True)


def test_non_image_kinds():
    for sop_class in (NON_IMAGE, RAW_DATA):
        for image_type, kind, _ in NON_IMAGE_TYPES:
            found = pet.describe(non_image(image_type, sop_class=sop_class))
            signal = next((s for s in ("CARDIAC", "RESPIRATORY") if s in image_type), None)
            assert (found.kind, found.signal, found.kind.is_image) == (kind, signal, False)
    assert pet.describe(non_image("ORIGINAL PRIMARY PET_NEW")).kind == "other_raw_data"
    for other in (make_instance(), non_image("DERIVED PRIMARY", Modality="MR")):
        with pytest.raises(pet.NotPetError):
            pet.describe(other)


def test_reconstruction_methods():
    for text, expected in {
        "Backprojection": (Algorithm.BACKPROJECTION, False, None, None),
        "Backprojection+TOF": (Algorithm.BACKPROJECTION, True, None, None),
        "OSEM2D 4i16s": (Algorithm.OSEM2D, False, 4, 16),
        "OSEM3D 2i8s": (Algorithm.OSEM3D, False, 2, 8),
        "OSEM3D+TOF 3i21s": (Algorithm.OSEM3D, True, 3, 21),
        "PSF 3i24s": (Algorithm.PSF, False, 3, 24),
        "WB PSF+TOF 4i5s RD322": (Algorithm.PSF, True, 4, 5),
        "3D non-TOF": (None, False, None, None),
        "VPFXS": (None, False, None, None),
    }.items():
        assert Reconstruction.parse(text) == Reconstruction(text, *expected)


def test_kernels_and_attenuation_methods():
    for text, expected in {
        "XYZ Gauss5.00": (Filter.GAUSSIAN, 5),
        "XYZ Hamm4.50": (Filter.HAMMING, 4.5),
        "XYZ Hann3": (Filter.HANN, 3),
        "XYZ Parz2.00": (Filter.PARZEN, 2),
        "XYZ BUTW5.00-1": (Filter.BUTTERWORTH, 5, 1),
        "XYZ SHEP6.00": (Filter.SHEPP, 6),
        "XYZ BOX": (Filter.BOX,),
        "All-pass": (Filter.ALL_PASS,),
        "B30f": (),
    }.items():
        assert Kernel.parse(text) == Kernel(text, *expected)
    for text, expected in {
        "measured,AC CT, 3 mm": (AttenuationSource.MEASURED, "AC CT, 3 mm"),
        "measured": (AttenuationSource.MEASURED,),
        "calculated": (AttenuationSource.CALCULATED,),
        "calculated, CBAC": (AttenuationSource.CALCULATED_BRAIN,),
        "CT-derived": (),
    }.items():
        assert Attenuation.parse(text) == Attenuation(text, *expected)


def test_loose_comments():
    assert Comments.parse(" <BGL:91.00:mmol/L> Frame 1 of 1^AC CT", "AC CT") == Comments(
        glucose=Glucose(91, "mmol/L"), frame=(1, 1), ct_description="AC CT"
    )
    assert Comments.parse("Left arm^AC CT/TF/MAR^Volume Scaling^/Mu", "AC CT") == Comments(
        remarks=("Left arm",),
        ct_description="AC CT",
        transformed=True,
        metal_artefact_reduction=True,
        volume_scaling=True,
        mu_map=True,
    )
    unknown = "<BGL:high:mg/dl> 5/MARCH, the CT moved"
    assert Comments.parse(unknown, "CT") == Comments(remarks=(unknown,))


def test_generated_texts_read_back_and_noise_never_raises():
    rng = random.Random(8)
    noise = ["<BGL:", ">", ":", "^", "/TF", "Frame ", " of ", "9" * 30, "1", "i", "s", "٣", "-"]
    noise += ["XYZ ", "BUTW", "PSF", ".", ",", "nan", "Gate ", "(", "\\", "İ", "measured", "\n"]
    for _ in range(400):
        comments = Comments(
            remarks=rng.choice([(), ("Moved, twice",), ("AC",), ("Ærlig (1+1)",)]),
            glucose=rng.choice([None, Glucose(rng.randrange(2000) / 100, "mg/dl")]),
            frame=rng.choice([None, (rng.randrange(1, 9), 9)]),
            gate=rng.choice(["", "Gate 3 of 8"]),
            ct_description=rng.choice(["", "AC", "AC CT 3.0 [B30f]", "CT/MAR"]),
            transformed=rng.random() < 0.5,
            metal_artefact_reduction=rng.random() < 0.5,
            volume_scaling=rng.random() < 0.5,
            mu_map=rng.random() < 0.5,
        )
        assert Comments.parse(str(comments), comments.ct_description) == comments
        algorithm, tof = rng.choice(list(Algorithm)), rng.random() < 0.5
        updates = rng.randrange(1, 99), rng.randrange(1, 99)
        text = "{}{} {}i{}s".format(algorithm, "+TOF" * tof, *updates)
        assert Reconstruction.parse(text) == Reconstruction(text, algorithm, tof, *updates)
        name, width = rng.choice(list(Filter)), rng.randrange(2000) / 100
        assert Kernel.parse(text := f"XYZ {name}{width:.2f}") == Kernel(text, name, width)
        text = "".join(rng.choices(noise, k=rng.randrange(12)))
        assert all(remark in text for remark in Comments.parse(text, rng.choice(noise)).remarks)
        for parser in (Reconstruction, Kernel, Attenuation):
            assert parser.parse(text).text == text.strip()


def test_a_damaged_value_costs_only_itself():
    rng = random.Random(8)
    sound = pet.reference_phantom("gated", private_blocks=True)[0]
    tags = [e.tag for e in sound if e.keyword not in ("SOPClassUID", "PixelData", "Units")]
    content = file_bytes(sound)
    for _ in range(40):
        damaged = dcmread(BytesIO(content))
        for tag in rng.sample(tags, 12):
            value = rng.choice([b"", b"x ", b"1e999 ", b"1\\2\\", b"\xff" * 3, rng.randbytes(8)])
            vr = rng.choice([sound[tag].VR, "UN", "FD", "LO"])
            damaged._dict[tag] = RawDataElement(tag, vr, len(value), value, 0, False, True)
        assert pet.describe(damaged).units == "BQML"


def test_gating_bed_versions_and_corrections():
    gated = biograph(
        SeriesType=["GATED", "IMAGE"],
        CardiacFramingType="PHASED",
        BeatRejectionFlag="N",
        NumberOfTimeSlots=8,
        NumberOfRRIntervals=1,
        TriggerTime=1500,
        FrameTime=500,
        NominalInterval=4000,
        LowRRValue=3100,
        HighRRValue=5200,
        IntervalsAcquired=140,
        IntervalsRejected=3,
        SkipBeats=2,
        HeartRate=15,
        AcquisitionNumber=3007,
        AxialAcceptance=49,
        SoftwareVersions=["VG50A", "VG51C"],
        CorrectedImage=["DECY", "ATTN", "SCAT", "DTIM", "RAN", "NORM", "RADL", "PGC", "FLEN"],
    )
    found = pet.describe(gated)
    gating = found.gating
    assert (gating.by_trigger, gating.gates, gating.rr_intervals) == (False, 8, 1)
    assert (gating.trigger_ms, gating.frame_ms, gating.nominal_interval_ms) == (1500, 500, 4000)
    assert (gating.shortest_interval_ms, gating.longest_interval_ms) == (3100, 5200)
    assert (gating.intervals_acquired, gating.intervals_rejected) == (140, 3)
    assert (gating.skipped_beats, gating.rate_per_minute) == (2, 15)
    assert (found.scan_range, found.bed_index, found.scanner.ring_difference) == (3, 7, 49)
    assert found.scanner.acquisition_software == "VG50A"
    assert found.scanner.reconstruction_software == "VG51C"
    assert found.corrections.applied == tuple(Correction)[:8]
    assert found.corrections.other_terms == ("FLEN",)
    assert pet.describe(change(gated, BeatRejectionFlag="Y")).gating.by_trigger is True
    # Another maker means something else by the same numbers.
    other = pet.describe(change(gated, Manufacturer="Sample", CardiacFramingType="FORW"))
    assert (other.bed_index, other.scanner.ring_difference, other.gating.by_trigger) == (None,) * 3
    assert other.scanner.axial_acceptance_degrees == 49


def test_day_shift_digits_are_not_taken_for_time():
    (stated,) = pet.describe(
        biograph(RadiopharmaceuticalStartTime="101500.250002")
    ).radiopharmaceuticals
    assert (stated.start_time, stated.day_shift_digits) == (time(10, 15, 0, 250000), "002")


@pytest.mark.parametrize("scheme", ["SRT", "DCM"])
def test_only_the_series_for_attenuation_is_the_attenuation_ct(scheme):
    purposes = {"1.1": [], "1.2": [coded("122401", scheme)], "1.3": [coded("122403", scheme)]}
    related = [
        item(SeriesInstanceUID=uid, PurposeOfReferenceCodeSequence=codes)
        for uid, codes in purposes.items()
    ]
    found = pet.describe(biograph(RelatedSeriesSequence=related))
    assert found.attenuation_ct.series_uid == "1.3"
    assert [one.same_anatomy for one in found.related_series] == [False, True, False]


@pytest.mark.parametrize("form", ["explicit", "implicit", "big endian", "UN"])
def test_private_blocks_are_found_by_creator_in_any_encoding(form):
    image, matrix = biograph(), tuple(n / 4 for n in range(16))
    image.add_new(0x00710010, "LO", "SOMEONE ELSE")
    image.add_new(0x00711022, "DT", "19990101000000")
    for tag, vr, value in [
        (0x00710021, "LO", "SIEMENS MED PT MU MAP"),
        (0x00710042, "LO", "SIEMENS MED PT"),
        (0x00712101, "UI", "1.2.840.10008.5.1.4.1.1.2"),
        (0x00712102, "UI", "1.2.3"),
        (0x00714221, "UI", "1.2.4"),
        (0x00714222, "DT", "20250301110000.500000"),
        (0x00714223, "FD", list(matrix)),
        (0x00714224, "CS", "DYNAMIC"),
    ]:
        if form == "UN":
            value = struct.pack("<16d", *value) if vr == "FD" else value.encode() + b"\0"
            value, vr = value[: len(value) // 2 * 2], "OB"
        image.add_new(tag, vr, value)
        image[tag].VR = "UN" if form == "UN" else vr
    syntaxes = {"implicit": ImplicitVRLittleEndian, "big endian": ExplicitVRBigEndian}
    image.file_meta.TransferSyntaxUID = syntaxes.get(form, ExplicitVRLittleEndian)
    read = dcmread(BytesIO(file_bytes(image)))
    converted = copy.deepcopy(read)
    str(converted)  # pydicom has now guessed each VR
    for one in (read, converted):
        blocks = pet.describe(one).siemens
        assert blocks.decay_corrected_to == datetime(2025, 3, 1, 11, 0, 0, 500000)
        assert (blocks.registration, blocks.registration_uid) == (matrix, "1.2.4")
        assert (blocks.mu_map_source, blocks.mu_map_series_uid) == ("CT", "1.2.3")
        assert blocks.table_motion is TableMotion.CONTINUOUS


def test_another_creators_element_is_not_taken():
    image = Dataset()
    image.add_new(0x00711022, "DT", "20250301110000")
    assert private.SIEMENS_DECAY_DATETIME.text(image) == "20250301110000"
    image.add_new(0x00710010, "LO", "SOMEONE ELSE")
    assert private.SIEMENS_DECAY_DATETIME.text(image) == ""


@pytest.mark.needs("shared")
def test_every_code_of_the_statement_is_read_in_both_schemes():
    with (SHARED.parent / "tables/pet-codes.tsv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert len(rows) == 57
    for row in rows:
        codes = [(row["current_code"], row["current_scheme"])]
        codes += [(row[key], "SRT") for key in ("statement_srt", "current_srt") if row[key]]
        for code in (Code(*one, "Sample") for one in codes):
            if row["kind"] == "radionuclide":
                nuclide = pet.find_nuclide(code)
                assert nuclide.half_life_s == float(row["half_life_s"])
            else:
                assert pet.find_tracer(code).code.meaning == row["meaning"]
                nuclide = pet.find_tracer(code).nuclide
            assert nuclide.name == row["nuclide"]


def test_names_of_nuclides_and_tracers():
    assert {pet.find_nuclide(name).name for name in ("18F", "f-18", "^18^Fluorine")} == {"F-18"}
    assert pet.find_tracer("FDG").code.value == "35321007"
    assert pet.find_tracer("Flumazenil") is None  # there is one of C-11 and one of F-18
    assert pet.find_nuclide("") is None


@pytest.mark.needs("shared")
def test_a_real_slice():
    found = pet.describe(dcmread(SHARED / "pet/siemens-vision/NM-PetIm-Siemens-3.dcm"))
    assert found.reconstruction == Reconstruction("PSF+TOF 7i5s", Algorithm.PSF, True, 7, 5)
    assert (found.kernel.filter, found.kernel.fwhm_mm) == (Filter.GAUSSIAN, 3)
    assert (found.scan_range, found.bed_index, found.image_index) == (2, 1, 470)
    assert found.scanner.energy_window_kev == (435, 585)
    assert found.comments == Comments(ct_description="AC_CT_Body")
    assert found.attenuation_ct.series_uid.endswith("30000022022409234631300010883")
    assert found.siemens.decay_corrected_to == datetime(2022, 2, 24, 11, 56)
    assert found.siemens.table_motion is TableMotion.CONTINUOUS
    assert (found.position.term, found.position.modifier.value) == ("HFS", "F-10340")
    (stated,) = found.radiopharmaceuticals
    assert (stated.tracer.name, stated.nuclide.name) == ("Fluorodeoxyglucose", "F-18")
    assert (stated.dose_bq, stated.start) == (394e6, datetime(2022, 2, 24, 10, 48, 30))


@pytest.mark.needs("shared")
def test_real_headers():
    kinds = {
        "pet_calibration": "normalization",
        "pet_countrate": "count_rate",
        "pet_listmode": "list_mode",
        "statistics": "statistics",
        "uncorrected": "emission",
        "wholebody": "emission",
    }
    found = {name: pet.describe(real_header(name)) for name in kinds}
    assert {name: one.kind for name, one in found.items()} == kinds
    assert [found[name].bed_index for name in list(kinds)[:3]] == [None, None, 1]
    body, uncorrected = found["wholebody"], found["uncorrected"]
    assert body.comments == Comments(ct_description="AC CT 3.0  SWB HD_FoV", volume_scaling=True)
    assert body.radiopharmaceuticals[0].tracer.nuclide.name == "Ge-68"
    assert body.siemens.table_motion is TableMotion.STEP_AND_SHOOT
    assert (uncorrected.units, uncorrected.attenuation_ct) == ("PROPCPS", None)
    assert Correction.ATTENUATION not in uncorrected.corrections.applied
