import pytest
from pydicom.dataelem import RawDataElement
from pydicom.tag import Tag
from support.pixels import item
from support.teeth import carestream, intra_oral

from filmroom.dental import Tooth, film_of, mount


def coded(value, scheme="SCT", **more):
    return [item(CodeValue=value, CodingSchemeDesignator=scheme, CodeMeaning="x", **more)]


def by_region(region, modifier, side, scheme="SCT", mm=(41, 31)):
    inner = {"AnatomicRegionModifierSequence": coded(modifier, scheme)} if modifier else {}
    regions = coded(region, scheme, **inner) if region else None
    return intra_oral([], mm, AnatomicRegionSequence=regions, ImageLaterality=side)


def test_a_carestream_header():
    film = film_of(carestream(16))
    assert (film.teeth, film.jaws, film.sides) == ((Tooth(16),), {"upper"}, {"right"})
    assert (film.size, film.orientation) == ((36, 27), "landscape")


@pytest.mark.parametrize(
    ("layout", "said", "code"),
    [
        ("FMX-18", ("70925003", "699505003", "R"), "00"),
        ("FMX-18", ("91609006", "699509009", "L"), "15"),
        ("FMX-18", ("T-11180", "R-FB322", "B", "SRT"), "13"),
        ("FMX-18", ("T-11170", "T-51007", "L", "SNM3"), "04"),
        ("FMX-18", ("661005", "699503005", "L"), "26"),
        ("FMX-18", ("T-D1217", "T-51008", "R", "SNM3"), "21"),
        ("DL-C008A", ("T-11170", "T-5100D", "B", "SNM3"), "06"),
        ("DL-P003A", ("91609006", "699505003", "R"), "10"),
        ("DOG-14", ("70925003", "699510004", "L"), "04"),
    ],
)
def test_a_region_stands_in_for_teeth(layout, said, code):
    assert list(mount([by_region(*said)], layout).positions) == [code]


@pytest.mark.parametrize(
    ("said", "reason"),
    [
        (("70925003", None, "R"), "no tooth and no region"),
        (("28035005", "699505003", "R"), "which jaw"),
        (("70925003", "699505003", None), "which side"),
        (("661005", "699505003", "R"), "DL-S001A has no position"),
    ],
)
def test_too_little_evidence(said, reason):
    result = mount([by_region(*said)], "DL-S001A")
    assert not result.positions
    assert reason in result.unplaced[0].reason


@pytest.mark.parametrize(
    ("keywords", "taken"),
    [
        ({"AcquisitionDateTime": "20240306101500+0100"}, "20240306101500.000000"),
        ({"AcquisitionTime": "0930"}, "20240305093000.000000"),
        ({"ContentDate": "20240401"}, "20240401"),
        ({"StudyDate": ""}, ""),
    ],
)
def test_when_it_was_taken(keywords, taken):
    assert film_of(intra_oral([16], **keywords)).taken == taken


def test_a_finding_does_not_name_the_view():
    comments = ("Bitewing right", "occlusal caries", "compare with the bitewing")
    kinds = [film_of(intra_oral([16], ImageComments=text)).kind for text in comments]
    assert kinds == ["bitewing", None, None]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("value", [b"", b"x", b"0\\0 ", b"nan\\-1", b"\xff" * 7])
def test_a_bad_value_counts_as_absent(value):
    image = intra_oral([16])
    for keyword in (
        "ImagerPixelSpacing",
        "InstanceNumber",
        "PatientOrientation",
        "AnatomicRegionSequence",
    ):
        tag = Tag(keyword)
        image[tag] = RawDataElement(tag, None, len(value), value, 0, True, True)
    assert film_of(image).size is None
    assert mount([image], "DL-S001A").top("00").rotation == 0
