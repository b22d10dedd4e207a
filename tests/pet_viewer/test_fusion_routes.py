import csv
from io import BytesIO

import numpy as np
import pydicom
import pytest
from pet_viewer import phantom
from pet_viewer.phantom import BALL
from pydicom.uid import generate_uid
from support.peers import SHARED
from support.pet import pet_slices

from filmroom import pet
from filmroom.web.pet.answers import pack_slices
from filmroom.workflows.pet.scans import StoredSlice

SPHERE = {"name": "Ball", "centre": BALL.tolist(), "radius": 20}


def small(visit, name, **attributes):
    return pet_slices(**visit, SeriesDescription=name, **attributes)


def small_ct(visit, name, **attributes):
    kind = {"SOPClassUID": pydicom.uid.CTImageStorage, "Modality": "CT", "Units": None}
    return small(visit, name, **kind, **attributes)


def titles(choices):
    return [choice["title"].replace(" · 3 images", "") for choice in choices]


def answer(response):
    assert response.status_code == 200, response.text
    return response.json()


def refusal(response):
    assert response.status_code in (400, 404)
    return response.json()["detail"]


@pytest.fixture
def series(keep, client):
    """Stores series, and gives the start of the addresses of the PET that would open."""

    def kept(*slices):
        address = keep(*slices)
        return f"{address}/{answer(client.get(f'{address}/manifest'))['pet']}"

    return kept


def test_the_corrected_pet_opens_over_the_ct_that_it_names(keep, client):
    visit = phantom.new_visit()
    named = small_ct(visit, "Low dose", SeriesNumber=9)
    raw = small(visit, "List mode", SOPClassUID="1.3.12.2.1107.5.9.1", Rows=None, PixelData=None)
    address = keep(
        small(visit, "Mu", Units="1CM", ImageType=["DERIVED", "PRIMARY", "AC_MAP"]),
        small(visit, "NAC", Units="PROPCPS", CorrectedImage=["DECY"]),
        small(visit, "Topogram", ImageType=["ORIGINAL", "PRIMARY", "LOCALIZER"]),
        raw[:1],
        small(visit, "AC", SeriesNumber=8, **phantom.corrected_with(named)),
        small_ct(visit, "Scout", ImageType=["ORIGINAL", "PRIMARY", "LOCALIZER"]),
        small_ct(visit | {"FrameOfReferenceUID": generate_uid()}, "Elsewhere"),
        small_ct(visit, "Contrast"),
        named,
    )
    manifest = answer(client.get(f"{address}/manifest"))
    assert titles(manifest["pets"]) == ["AC", "NAC", "Mu"]
    assert titles(manifest["cts"]) == ["Linked: Low dose", "Contrast"]
    assert (manifest["pet"], manifest["note"]) == (manifest["pets"][0]["key"], "")
    for choice, units in zip(manifest["pets"][1:], ("PROPCPS", "1CM"), strict=True):
        start = f"{address}/{choice['key']}"
        uptake = answer(client.post(f"{start}/suv", json={}))
        assert units in uptake["reason"]
        assert (uptake["factors"], uptake["usualTop"]) == ([[1, 1, 1]], None)
        assert answer(client.post(f"{start}/factors", json={}))["images"] == []
        question = {"regions": [SPHERE | {"centre": [0, 0, 0]}]}
        assert ["Max", "1000"] in answer(client.post(f"{start}/regions", json=question))[0][
            "figures"
        ]
        assert units in refusal(client.post(f"{start}/report", json=question))


@pytest.mark.parametrize(("of_pet", "of_ct"), [("1.2.3", "1.2.4"), (None, None)])
def test_nothing_is_fused_without_a_shared_frame_of_reference(keep, client, of_pet, of_ct):
    visit = phantom.new_visit()
    ct = small_ct(visit | {"FrameOfReferenceUID": of_ct}, "CT")
    slices = small(visit | {"FrameOfReferenceUID": of_pet}, "AC", **phantom.corrected_with(ct))
    manifest = answer(client.get(f"{keep(slices, ct)}/manifest"))
    assert manifest["cts"] == []
    assert "frame of reference" in manifest["note"]


def test_a_study_without_pet_slices_opens_in_the_2d_viewer(keep, client):
    address = keep(pet_slices(ImageType=["ORIGINAL", "PRIMARY", "LOCALIZER"])[:1])
    assert client.get(address).headers["location"] == address.replace("/pet", "/viewer")
    assert "no PET slices" in refusal(client.get(f"{address}/manifest"))


def test_a_series_is_reached_only_through_its_study_and_only_whole(series, keep, client):
    slices = pet_slices(np.ones((4, 2, 2)))
    with_gap = series(slices[:2] + slices[3:])
    assert "missing" in refusal(client.get(f"{with_gap}/grid"))
    whole = series(slices[2:3])
    assert answer(client.get(f"{whole}/grid"))["size"] == [2, 2, 4]
    assert "reload" in refusal(client.get(f"{with_gap}/grid"))
    assert "no frame 2" in refusal(client.get(f"{whole}/slices?frame=1"))
    assert "no slice 5" in refusal(client.get(f"{whole}/slices?first=4"))
    other = f"{keep(pet_slices())}/{whole.rpartition('/')[2]}"
    assert "not in this study" in refusal(client.get(f"{other}/slices"))


@pytest.mark.parametrize(
    ("values", "kind", "tolerance"),
    [
        ([-32768, -1, 32767], ">i2", 0),
        ([0, 40000, 65535], "<u2", 0),
        ([-128, 0, 127], "i1", 0),
        ([-0.5, 0.3, 7], "<f4", 2e-4),
    ],
)
def test_slices_travel_in_sixteen_bits(values, kind, tolerance):
    packed = pack_slices([StoredSlice(np.array([values], kind), 2, -3)])
    (slope, intercept), stored = (
        np.frombuffer(packed[:16], "<f8"),
        np.frombuffer(packed[16:], "<u2"),
    )
    assert stored * slope + intercept == pytest.approx(np.multiply(values, 2) - 3, abs=tolerance)


def test_what_the_user_supplies_is_checked_used_and_marked(series, client):
    start = series(pet_slices(PatientWeight=None))

    def ask(**supplied):
        return client.post(f"{start}/suv", json={"supplied": supplied})

    plain = answer(ask())
    assert (plain["unit"], plain["caution"]) == ("Bq/ml", "")
    assert "Weight" in plain["reason"]
    # Two half-lives leave 25 MBq for 50 kg.
    given = answer(ask(weight=" 50,0 kg", dose="100", injected="2025-03-01T09:00"))
    assert given["factors"][0] == pytest.approx([0.002] * 3)
    assert all(name in given["caution"] for name in ("weight", "dose", "injection time"))
    for name, text in (("weight", "1,000"), ("weight", "nan"), ("height", "1.75"), ("dose", "2e8")):
        assert f"The {name} must be" in refusal(ask(**{name: text}))
    assert "date and a time" in refusal(ask(injected="2025-03-01"))


def test_an_animal_has_its_own_letters_and_no_human_formula(series, client, archive):
    kind = {"AnatomicalOrientationType": "QUADRUPED", "BodyPartExamined": "ABDOMEN"}
    start = series(pet_slices(**kind, PatientSpeciesDescription="Dog"))
    assert answer(client.get(f"{start}/grid"))["axes"] == [
        {"plane": "Sagittal", "letters": ["Rt", "Le"]},
        {"plane": "Dorsal", "letters": ["V", "D"]},
        {"plane": "Transverse", "letters": ["Cd", "Cr"]},
    ]
    start = series(pet_slices(PatientID="SAMPLE-CAT"))
    assert answer(client.post(f"{start}/suv", json={"type": "lbm"}))["unit"] == "SUVlbm"
    client.app.state.site.desk.correct_animal(start.split("/")[2], {"species": "cat"}, {}, "Dr S")
    assert answer(client.post(f"{start}/suv", json={"type": "lbm"}))["unit"] == "Bq/ml"


def test_regions_agree_with_the_whole_volume_and_are_saved_on_their_slices(series, client):
    stored = np.random.default_rng(8).integers(0, 3000, (2, 14, 24, 30))
    stored[1, 9, 15, 22] = 20000
    slices = pet_slices(stored, spacing=(3, 4, 5))
    start, volume = series(slices), pet.suv(slices)
    hot = {"name": "=Hot", "centre": [66, 60, 45], "radius": 9}
    hot["threshold"] = {"value": 50, "percent": True}
    question = {"frame": 1, "regions": [hot, {"name": "Rim", "centre": [3, 40, 20], "radius": 7}]}
    first, second = answer(client.post(f"{start}/regions", json=question))
    assert dict(first["figures"]).items() >= {"Mean": "20.00", "Volume": "0.06 ml"}.items()
    whole = pet.time_activity(volume, pet.Sphere((3, 40, 20), 7))
    assert dict(second["figures"])["Peak"] == f"{whole[1].peak:.2f}"
    assert second["notes"] == list(whole[1].notes)
    table = answer(client.post(f"{start}/curves", json=question))["csv"]
    peaks = [float(row["peak"]) for row in csv.DictReader(table.splitlines())]
    assert peaks[2:] == pytest.approx([one.peak for one in whole], rel=1e-6)

    assert "same name" in refusal(client.post(f"{start}/report", json={"regions": [hot, hot]}))
    saved = answer(client.post(f"{start}/report", json=question))
    study = start.rpartition("/pet/")[0]
    assert answer(client.get(f"{study}/pet/manifest"))["reports"] == [saved]
    file = client.get(f"/api{study}/instances/{saved['key']}/download?format=dicom").content
    report = pydicom.dcmread(BytesIO(file))
    assert report.ContentTemplateSequence[0].TemplateIdentifier == "1500"
    items = [one for e in report.iterall() if e.keyword == "ContentSequence" for one in e.value]
    [outline] = [one for one in items if one.get("GraphicType") == "POLYLINE"]
    corners = {(22, 15), (23, 15), (23, 16), (22, 16)}
    assert set(map(tuple, np.reshape(outline.GraphicData, (-1, 2)))) == corners
    [source] = outline.ContentSequence[0].ReferencedSOPSequence
    assert source.ReferencedSOPInstanceUID == slices[14 + 9].SOPInstanceUID


@pytest.mark.needs("shared")
def test_a_real_siemens_slice_has_its_known_factor(series, client):
    start = series([pydicom.dcmread(SHARED / "pet/siemens-vision/NM-PetIm-Siemens.dcm")])
    [(_, frame, factor)] = answer(client.post(f"{start}/factors", json={}))["images"]
    assert (frame, factor) == (1, pytest.approx(4.27569e-4, rel=1e-5))
