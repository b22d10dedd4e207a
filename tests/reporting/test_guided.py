"""Guided measurements through the API: on pixels 0.5 mm high and 0.25 mm wide, unless said."""

import cmath
import math
import re
from io import BytesIO

import highdicom
import pytest
from pypdf import PdfReader
from support.cases import Case, radiograph

from filmroom.archive.maintenance import reindex
from filmroom.conformance import validate_file
from filmroom.errors import DamagedObjectError
from filmroom.workflows.reporting.casefile import Casefile, is_measurements

near = pytest.approx


def polar(length, degrees):
    return cmath.rect(length, math.radians(degrees))


def ring(centre, radius):
    return [centre + polar(radius, turn) for turn in (90, 0, -90)]


def heart(long=11):
    """Vertebrae are 2 mm long, and the short axis is 4.2 of them."""
    return [4j, 4j + long * 1j, -4.2 + 8j, 4.2 + 8j, *range(0, 16, 2)]


def foot(degrees):
    return [3j, 3j + polar(10, degrees), -2, 12]


# In mm.
EXAMPLES = {
    "vhs": (heart(), {}),
    "vlas": ([4j, 4j + polar(4.6, 30), 0, 2, 4, 6], {}),
    "norberg": ([*ring(-5, 2), *ring(5, 2), -5 + polar(3, 106), 5 + polar(3, 180 - 94)], {}),
    "distraction": ([*ring(0.8, 2), *ring(0, 2.4)], {"site": "left hip"}),
    "tpa": ([0, polar(4, -28), 2, 2 - 14j], {"site": "right stifle", "blade_radius": 24}),
    "palmar": (foot(-2.5), {"site": "left forefoot"}),
}
ANSWERS = {
    "Vertebral heart score": 9.7,
    "Vertebral left atrial size": 2.3,
    "Norberg angle, right hip": 106,
    "Norberg angle, left hip": 94,
    "Distraction index": 0.4,
    "Tibial plateau angle": 28,
    "TPLO rotation, as a chord": abs(polar(24, 23) - 24),
    "Palmar angle": -2.5,
}


def pixels(millimetres, turn=25, mirror=False):
    placed = [complex(z).conjugate() if mirror else complex(z) for z in millimetres]
    return [
        [(z.real + 24) / 0.25, (z.imag + 24) / 0.5] for z in (z * polar(1, turn) for z in placed)
    ]


def drawn(case, kind, points=None, **more):
    example, choices = EXAMPLES[kind]
    return case.drawn(kind, *pixels(points or example), **choices | more)


def figures(*measurements):
    return {figure["name"]: figure["value"] for one in measurements for figure in one["figures"]}


def preview(case, one, **options):
    question = {name: value for name, value in one.items() if name != "id"}
    return case.call("POST", "/measurements/preview", question, **options)


def dog(**keywords):
    patient = {"PatientID": "DOG-1", "PatientName": "Sample^Rex"}
    patient |= {"Rows": 96, "Columns": 192, "PixelData": bytes(96 * 192 * 2)}
    return radiograph(**patient | {"PatientSpeciesDescription": "Canine"} | keywords)


@pytest.fixture
def case(archive, vet):
    return Case(archive, vet, dog())


@pytest.mark.parametrize("scale", [{}, {"ImagerPixelSpacing": None, "PixelAspectRatio": [2, 1]}])
@pytest.mark.parametrize(("turn", "mirror"), [(0, False), (117, True)])
def test_each_has_its_known_answer_on_pixels_that_are_not_square(archive, vet, scale, turn, mirror):
    case = Case(archive, vet, dog(**scale))
    sent = [
        case.drawn(kind, *pixels(points, turn, mirror), **choices)
        for kind, (points, choices) in EXAMPLES.items()
    ]
    found = figures(*case.measure(*sent)["measurements"])
    assert {name: found[name] for name in ANSWERS} == near(ANSWERS, abs=1e-3)
    assert found.get("Long axis") == (None if scale else near(11, abs=1e-4))
    assert figures(*(preview(case, one) for one in sent)) == found


def test_they_come_back_and_saving_them_again_stores_nothing(case, archive):
    sent = [drawn(case, kind) for kind in EXAMPLES]
    saved = case.measure(*sent)
    reindex(archive)
    assert case.call("GET", "/measurements") == saved == case.measure(*sent)
    for one, back in zip(sent, saved["measurements"], strict=True):
        assert back["points"] == [near(point) for point in one.pop("points")]
        assert {name: back[name] for name in one} == one


def test_helper_lines_are_in_pixels(case):
    head = preview(case, drawn(case, "distraction", ring(0, 2)))["lines"][0]
    assert {round(math.hypot(x * 0.25 - 24, y * 0.5 - 24), 4) for x, y in head} == {2}
    *_, short, long = preview(case, drawn(case, "vhs"))["lines"]
    assert [short[-1], long[-1]] == [near(end, abs=1e-3) for end in pixels([8.4, 11])]


def test_a_marker_changes_lengths_but_not_the_score_or_the_rotation(case):
    score, plateau = drawn(case, "vhs"), drawn(case, "tpa")
    before = figures(*case.measure(score, plateau)["measurements"])
    marker = {"points": [[0, 0], [10, 0]], "millimetres": 2}
    saved = case.measure(case.drawn("calibration") | marker)["measurements"]
    assert figures(*saved[:2]) == near(before | {"Long axis": 8.8, "Short axis": 6.72}, abs=1e-4)
    assert saved[0]["basis"] == "calibrated"
    assert figures(preview(case, score | {"marker": marker})) == figures(saved[0])


def test_too_few_vertebrae_give_a_reason_and_no_number(case):
    short = drawn(case, "vhs", heart()[:-2])
    answer = preview(case, short)
    assert (answer["figures"], answer["needs_vertebrae"]) == ([], True)
    case.measure(drawn(case, "vhs", id=short["id"]))
    (saved,) = case.measure(short)["measurements"]
    assert (saved["figures"], saved["remark"]) == ([], answer["refusal"])
    assert "too few vertebrae" in saved["remark"]


@pytest.mark.parametrize(
    ("kind", "points", "more", "said"),
    [
        ("vhs", [*heart()[:6], 6, 8, 10, 12], {}, "differ much in length at T5"),
        ("vhs", [*heart()[:3], 4.2 + 9j, *heart()[4:]], {}, "7° from a right angle"),
        ("tpa", [0, polar(4, -3), 2, 2 - 14j], {}, "No rotation: the plateau is no steeper"),
        ("tpa", [polar(4, -28), 0, 2, 2 - 14j], {}, "edges swapped"),
        ("palmar", foot(-0.01), {"site": "right hindfoot"}, "Plantar angle 0.0°"),
    ],
)
def test_what_the_label_says(case, kind, points, more, said):
    assert said in " ".join(preview(case, drawn(case, kind, points, **more))["label"])


@pytest.mark.parametrize(
    ("species", "reference"),
    [
        ("Canine", ["9.7 ± 0.5 in dogs"]),
        ("Felis catus", ["7.5 ± 0.3 in cats"]),
        ("Ferret", []),
        ("", []),
    ],
)
def test_the_reference_is_that_of_the_species(archive, vet, species, reference):
    case = Case(archive, vet, dog(PatientSpeciesDescription=species))
    label = preview(case, drawn(case, "vhs"))["label"]
    assert [line[10:] for line in label if line.startswith("Reference ")] == reference


def test_a_side_that_the_file_contradicts_is_kept_and_pointed_out(archive, vet):
    case = Case(archive, vet, dog(ImageLaterality="L"))
    sent = [drawn(case, "tpa", site=f"{side} stifle") for side in ("left", "right")]
    assert [(one["site"], one["remark"]) for one in case.measure(*sent)["measurements"]] == [
        ("left stifle", ""),
        ("right stifle", "Check the side: the image is filed as left."),
    ]


@pytest.mark.parametrize(
    ("kind", "change", "said"),
    [
        ("distraction", {"site": None}, "needs a site: right hip or left hip"),
        ("tpa", {"site": "left hip"}, "needs a site"),
        ("norberg", {"site": "left hip"}, "has no site"),
        ("tpa", {"blade_radius": 240}, "5 to 50 mm"),
        ("vhs", {"blade_radius": 24}, "has no blade"),
        ("palmar", {"points": [[0, 0]] * 3}, "needs 4 points"),
        ("palmar", {"points": [[0, 0]] * 5}, "from 1 to 4 points"),
        ("palmar", {"points": [[1e30, 0]] * 4}, "pixel coordinates"),
        ("vhs", {"text": "note"}, "takes no text"),
    ],
)
def test_a_bad_one_is_refused(case, kind, change, said):
    assert said in case.measure(drawn(case, kind) | change, status=400)["detail"]


@pytest.mark.needs("dcmtk", "dicom3tools")
def test_other_programs_and_the_signed_pdf(case, tmp_path):
    sent = [*(drawn(case, kind) for kind in EXAMPLES), drawn(case, "vhs", heart()[:6])]
    revision = case.measure(*sent)["revision"]
    case.write(findings=[{"id": "1", "text": "Seen.", "measurements": [one["id"] for one in sent]}])
    signed = case.sign()["key"]
    for key in (revision, signed):
        assert case.complaints(key, tmp_path) == []
        assert validate_file(tmp_path / f"{key}.dcm") == []
        (scheme,) = case.dataset(key).CodingSchemeIdentificationSequence
        assert scheme.CodingSchemeDesignator == "99FILMROOM"

    content = highdicom.sr.ComprehensiveSR.from_dataset(case.dataset(revision)).content
    (group,) = content.get_image_measurement_groups(tracking_uid=sent[3]["id"])
    (site,), index = group.finding_sites, group.get_measurements()[0]
    assert (site.value.value, site.laterality.value) == ("24136001", "7771000")
    assert (index.name.value, index.value) == ("DI", near(0.4, abs=1e-4))

    pdf = case.client.get(f"{case.address}/reports/{signed}?format=pdf").content
    pages = PdfReader(BytesIO(pdf)).pages
    text = " ".join(" ".join(page.extract_text() for page in pages).split())
    for part in (
        "Vertebral heart score: 9.7 vertebrae",
        "9.7 ± 0.5 in dogs (mean ± SD, Buchanan 2000)",
        "Norberg angle, left hip: 94.0°",
        "Distraction index no. 1",
        "Palmar angle: -2.5°",
        "Forefoot, left",
        "No result: too few vertebrae",
    ):
        assert part in text
    (plate,) = (page for page in pages if page.images)
    # Each of the four circles is 60 strokes, drawn in black and then in colour.
    assert plate.get_contents().get_data().count(b" l") > 4 * 60 * 2


@pytest.fixture
def visits(archive, vet):
    """Stored out of order. The last has no date."""
    made = []
    for date, long, site in (
        ("20260301", 13, "left forefoot"),
        ("20240301", 10, "right forefoot"),
        ("20240901", 11, "left forefoot"),
        ("", 12, "left hindfoot"),
    ):
        made.append(case := Case(archive, vet, dog(StudyDate=date)))
        case.measure(drawn(case, "vhs", heart(long)), drawn(case, "palmar", foot(long), site=site))
    return made


def patient_of(case):
    return f"/patients/{Casefile(case.archive, case.study).study.facts['patient_key']}"


def test_trends_keep_kinds_sides_and_patients_apart(visits, archive, vet):
    other = Case(archive, vet, dog(PatientID="DOG-2", StudyDate="20250101"))
    other.measure(drawn(other, "vhs"))
    trends = vet.get(f"/api{patient_of(visits[0])}/trends").json()["trends"]
    assert {
        (trend["name"], trend["site"]): [(v["date"], round(v["value"], 2)) for v in trend["values"]]
        for trend in trends
    } == {
        ("Vertebral heart score", ""): [
            ("2024-03-01", 9.2),
            ("2024-09-01", 9.7),
            ("2026-03-01", 10.7),
            (None, 10.2),
        ],
        ("Palmar angle", "left forefoot"): [("2024-09-01", 11), ("2026-03-01", 13)],
        ("Palmar angle", "right forefoot"): [("2024-03-01", 10)],
        ("Plantar angle", "left hindfoot"): [(None, 12)],
    }
    assert (trends[0]["reference"]["low"], trends[0]["reference"]["high"]) == (8.7, 10.7)
    assert vet.get("/api/patients/nobody/trends").status_code == 404


def test_the_plot_is_to_scale_and_leads_to_the_images(visits, vet):
    score, _ = re.findall("<svg viewBox.*?</svg>", vet.get(patient_of(visits[0])).text, re.S)
    dots = re.findall(r'<a href="/studies/(\w+).*?cx="(.*?)" cy="(.*?)"', score)
    assert [study for study, _, _ in dots] == [visits[at].study for at in (1, 2, 0)]
    (x0, y0), (x1, y1), (x2, y2) = ((float(x), float(y)) for _, x, y in dots)
    assert ((x1 - x0) / (x2 - x0), (y1 - y0) / (y2 - y0)) == near((184 / 730, 1 / 3), abs=0.005)
    top, height = map(
        float, re.search(r'class="band".*? y="(.*?)".*?height="(.*?)"', score).groups()
    )
    assert (top, top + height / 2) == near((y2, y1), abs=0.2)


def test_a_study_that_cannot_be_read_is_named(visits, archive, vet, monkeypatch):
    open_stored = archive.images.open

    def damaged(instance, **options):
        if instance.study_key == visits[0].study and is_measurements(instance):
            raise DamagedObjectError("its file is missing")
        return open_stored(instance, **options)

    monkeypatch.setattr(archive.images, "open", damaged)
    answer = vet.get(f"/api{patient_of(visits[0])}/trends").json()
    assert answer["unread"] == [{"study": visits[0].study, "reason": "its file is missing"}]
    assert len(answer["trends"][0]["values"]) == 3
    page = vet.get(patient_of(visits[0])).text
    assert re.search(rf'{visits[0].study}">the study of .*2026</a> cannot be read', page)


@pytest.mark.parametrize(
    ("kind", "turn", "image", "said"),
    [
        ("vhs", 0, {"BodyPartExamined": "CHEST", "ViewPosition": "LERTL"}, ""),
        ("vhs", 0, {"BodyPartExamined": "CHEST", "ViewPosition": "VD"}, "filed as Thorax · VD"),
        ("vhs", 0, {"BodyPartExamined": "PELVIS"}, "filed as Pelvis"),
        ("palmar", 0, {"BodyPartExamined": "HINDFOOT"}, "filed as hind"),
        ("norberg", 0, {"PatientOrientation": ["LE", "CD"]}, ""),
        ("norberg", 180, {"PatientOrientation": ["LE", "CD"]}, "edge labels"),
        ("norberg", 0, {"PatientOrientation": ["R", "F"]}, "edge labels"),
        ("norberg", 90, {"PatientOrientation": ["CD", "RT"]}, "edge labels"),
    ],
)
def test_what_contradicts_the_image_is_pointed_out(archive, vet, kind, turn, image, said):
    case, (points, choices) = Case(archive, vet, dog(**image)), EXAMPLES[kind]
    one = case.drawn(kind, *pixels(points, turn), **choices)
    remark = case.measure(one)["measurements"][0]["remark"]
    assert (said in remark, "Check the" in remark) == (True, bool(said))


def test_a_corrected_species_changes_the_saved_reference(case):
    case.measure(drawn(case, "vhs"))
    case.call("PATCH", "/animal", {"patient": {"species": "cat"}})
    stored = case.file(case.call("GET", "/measurements")["revision"])
    assert (b"in cats" in stored, b"in dogs" in stored) == (True, False)
    page = case.client.get(f"/patients/{case.call('GET', '')['patient']['key']}").text
    assert ("<bdi>Cat</bdi>" in page, "Canine" in page) == (True, False)
