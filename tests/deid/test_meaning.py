"""What an object is for survives: an SUV, a mount, a report's measurements."""

from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from pydicom import dcmread, uid
from support.deid import BASIC, BOTH, KEY, clean, leaks
from support.peers import SHARED
from support.pet import item, pet_slices, with_private
from support.samples import file_bytes, make_instance
from support.teeth import series_for

from filmroom import dental, pet
from filmroom.conformance import validate
from filmroom.deid import Deidentifier, Options
from filmroom.deid.wording import is_our_own
from filmroom.workflows.reporting import coding, guided_coding

START = datetime(2025, 3, 1, 23, 58)
STUDY = {"StudyInstanceUID": "2.25.1", "PatientWeight": 50, "PatientSize": 1.6, "PatientSex": "F"}


def factors(images):
    series = pet.read_series(images)
    found = {kind: pet.calibrate(series, kind) for kind in pet.SuvType}
    return {
        k: (c.unit, None if c.factors is None else c.factors.tolist()) for k, c in found.items()
    }


def assert_same_suv(images):
    cleaned = [clean(one, BOTH) for one in images]
    before = factors(images)
    assert factors(cleaned) == before
    assert [one.PixelData for one in cleaned] == [one.PixelData for one in images]
    return before[pet.SuvType.BW][0], cleaned


def written(scan, injected=START - timedelta(hours=1), **study):
    options = pet.SeriesOptions(private_blocks=True)
    place, dose = pet.Placement((0, 0, 0), (2, 2, 2)), pet.Dose(2e8, injected)
    activity = np.ones((scan.frames, 2, 2, 2))
    return pet.write_series(activity, place, scan, dose, STUDY | study, options=options)


ZONED = START.replace(tzinfo=timezone(timedelta(hours=2)))
PHILIPS = {"Manufacturer": "Philips", "Units": "CNTS"}
SERIES = {
    "beds across midnight": lambda: written(pet.WholeBodyScan(START, 180, beds=2)),
    "dynamic": lambda: written(pet.DynamicScan(START, (10, 200))),
    "gated": lambda: written(pet.GatedScan(START, 300, 2, 800)),
    "zones": lambda: written(pet.WholeBodyScan(ZONED, 60), ZONED - timedelta(hours=1)),
    "Philips SUV": lambda: with_private(
        pet_slices(**PHILIPS), 0x7053, "Philips PET Private Group", {0: "0.002"}, block=0x12
    ),
    "Philips activity": lambda: with_private(pet_slices(**PHILIPS), 0x7053, None, {9: "2.5"}),
    "GE": lambda: with_private(
        pet_slices(Manufacturer="GE MEDICAL SYSTEMS", SeriesTime="130000"),
        *(0x0009, "GEMS_PETD_01", {0x0D: "20250301105500"}),
    ),
    "a mouse, by its description, in grams": lambda: pet_slices(
        StudyDescription="Mouse FDG", PatientWeight=25, RadionuclideTotalDose=8e6
    ),
    "no real date": lambda: pet_slices(
        **dict.fromkeys(("SeriesDate", "AcquisitionDate"), "19000101"),
        RadiopharmaceuticalStartDateTime="18991231230000",
    ),
}


@pytest.mark.parametrize("name", SERIES)
def test_the_suv_is_unchanged(name):
    unit, cleaned = assert_same_suv(SERIES[name]())
    assert unit is pet.Unit.GML
    assert b"20250301" not in file_bytes(cleaned[0])
    private = {one.tag.group for one in cleaned[0] if one.is_private}
    declared = cleaned[0].get("PrivateDataElementCharacteristicsSequence", ())
    assert {one.PrivateGroupReference for one in declared} == private


@pytest.mark.needs("shared")
def test_the_suv_of_real_series_is_unchanged():
    folders = sorted({path.parent for path in SHARED.glob("pet/suv-reference/**/*.dcm")})
    groups = [sorted(folder.glob("*.dcm"))[9:11] for folder in folders]
    groups += [[path] for path in SHARED.glob("pet/siemens-vision/*.dcm")]
    units = [assert_same_suv(list(map(dcmread, paths)))[0] for paths in groups]
    assert units.count(pet.Unit.GML) >= 10


def test_dummy_times_give_no_suv():
    injection = item(RadionuclideTotalDose=140, RadiopharmaceuticalStartDateTime="20250301100000")
    image = make_instance(
        SOPClassUID=uid.EnhancedPETImageStorage,
        Modality="PT",
        PerFrameFunctionalGroupsSequence=[item()],
        RadiopharmaceuticalInformationSequence=[injection],
    )
    options = Options(keep_characteristics=True)
    cleaned, concerns = Deidentifier(options).dataset(image)
    assert cleaned.RadiopharmaceuticalInformationSequence[0].RadionuclideTotalDose is None
    assert "no-suv" in concerns
    classic = pet.read_series([clean(one, options) for one in written(pet.WholeBodyScan(START, 9))])
    assert pet.calibrate(classic).unit is not pet.Unit.GML


def test_a_mount_keeps_its_layout_and_teeth():
    layout = min(dental.all_layouts(), key=lambda one: abs(len(one.positions) - 4))
    films = list(series_for(layout).values())
    before = dental.mount(films, layout)
    display, _ = dental.write_display(before, films, author="Quill^Ann")
    note = item(**{one.keyword: one.value for one in display.StructuredDisplayTextBoxSequence[0]})
    display.StructuredDisplayTextBoxSequence.append(
        item(**{e.keyword: e.value for e in note if e.VR != "ST"}, UnformattedTextValue="Ann's")
    )
    cleaned, cleaned_films = clean(display), [clean(one) for one in films]
    shown = dental.read_display(cleaned, cleaned_films)
    after = dental.mount_of(shown, cleaned_films)
    assert after.layout == layout
    for code, (film,) in before.positions.items():
        assert after.positions[code][0].film.teeth == film.film.teeth != ()
    labels = [position.label_in("iso") for position in layout.positions]
    assert [one.text for one in shown.texts] == [*labels, "[removed]"]
    assert leaks(file_bytes(display), file_bytes(cleaned)) == set()
    assert [one for one in validate(cleaned) if one.severity == "error"] == []


def test_every_label_that_filmroom_writes_is_known():
    labels = {
        position.label_in(notation)
        for layout in dental.all_layouts()
        for position in layout.positions
        for notation in dental.Notation
    }
    assert {one for one in labels if not is_our_own(0x00700006, one, in_mount=True)} <= {""}
    for name in (*coding.NAMES.values(), *guided_coding.NAMES.values()):
        assert is_our_own(0x0040A160, f"{name} 12", in_mount=False)


@pytest.mark.needs("shared")
def test_a_report_keeps_its_tree_and_numbers():
    def outline(dataset):
        numbers = [one.NumericValue for one in dataset.get("MeasuredValueSequence", ())]
        names = [one.CodeMeaning for one in dataset.get("ConceptNameCodeSequence", ())]
        link = dataset.get("ReferencedContentItemIdentifier")
        return names, numbers, link, list(map(outline, dataset.get("ContentSequence", ())))

    report = dcmread(SHARED / "reports/annex-d-valid.dcm")
    remark = item(RelationshipType="CONTAINS", ValueType="TEXT", TextValue="Ann's dog")
    report.ContentSequence.append(remark)
    cleaned = clean(report)
    assert outline(cleaned) == outline(report)
    texts = {
        str(one.value) for one in cleaned.iterall() if one.keyword in ("TextValue", "PersonName")
    }
    assert texts == {"[removed]", "Removed^Name"}
    renamed = Deidentifier(BASIC, KEY).pseudonyms.uid

    def references(dataset):
        return {one.value for one in dataset.iterall() if one.keyword == "ReferencedSOPInstanceUID"}

    assert references(cleaned) == set(map(renamed, references(report))) != set()
