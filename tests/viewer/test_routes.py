import json

import numpy as np
import pytest
from pydicom.uid import ExplicitVRBigEndian, ExplicitVRLittleEndian, ImplicitVRLittleEndian
from support.samples import in_series_of, make_instance, store
from support.stored import key_holding
from viewer.driver import stored_keys
from viewer.made import blocks, ct_series, image, item, no_pixels, pdf_object, same_study

from filmroom.web.viewer import page


@pytest.fixture
def stored(archive):
    """Stores them all, and gives the addresses of the first one's viewer and of its image."""

    def keep(*instances):
        for instance in instances:
            store(archive, instance)
        study, key = stored_keys(archive, instances[0])
        return f"/studies/{study}/viewer", f"/studies/{study}/viewer/{key}"

    return keep


def unpacked(response):
    frames, rest = [], response.content
    while rest:
        end = 4 + int.from_bytes(rest[:4], "little")
        frame = json.loads(rest[4:end])
        if "error" not in frame:
            count = frame["rows"] * frame["columns"]
            frame["values"] = np.frombuffer(rest, frame["type"], count, end)
            end += -(-frame["values"].nbytes // 4) * 4
        frames.append(frame)
        rest = rest[end:]
    return frames


def test_the_page_with_and_without_the_script(client, stored, archive, monkeypatch, tmp_path):
    viewer, of_image = stored(make_instance(), make_instance(PatientName="Sample^Tom"))
    key = of_image.rpartition("/")[2]
    monkeypatch.setattr(page, "_SCRIPT", tmp_path / "viewer.js")
    location = client.get(viewer, params={"image": key}).headers["location"]
    assert location == f"{viewer.removesuffix('/viewer')}?image={key}"
    (tmp_path / "viewer.js").touch()
    monkeypatch.setattr(type(archive.spools), "warning", lambda _: "The disk is nearly full.")
    text = client.get(viewer, params={"image": key}).text
    for words in ("Sample, Rex", "SAMPLE-1", "2 Jan 2026", "Needs review", "nearly full"):
        assert words in text
    assert client.get(viewer, params={"image": "0"}).status_code == 404


def test_an_image_is_found_only_through_its_own_study(client, stored):
    (_, of_image), (other_viewer, _) = stored(make_instance()), stored(make_instance())
    for route in ("stack", "frames", "tags"):
        assert client.get(f"{of_image}/{route}").status_code == 200
        assert client.get(f"{other_viewer}/{of_image.split('/')[-1]}/{route}").status_code == 404
    for first in (0, 2, -1):
        assert client.get(f"{of_image}/frames", params={"first": first}).status_code == 404


def test_slices_stack_and_radiographs_stand_apart(client, stored):
    study = same_study()
    view = make_instance(ViewPosition="VD", ImageLaterality="L", **study)
    slices = ct_series(np.zeros((3, 4, 4)), SeriesNumber=2, **study)
    viewer, _ = stored(view, in_series_of(view, InstanceNumber=2), *slices)
    series = client.get(f"{viewer}/manifest").json()["series"]
    assert [[(s["view"], s["size"]) for s in one["stacks"]] for one in series] == [
        [("Left · VD", ""), ("", "")],
        [("", "3 images")],
    ]


def test_a_replaced_version_is_listed_as_such(client, stored):
    first = image(blocks(seed=1))
    stored(first)
    again = in_series_of(first, SOPInstanceUID=first.SOPInstanceUID)
    viewer, _ = stored(again)
    [series] = client.get(f"{viewer}/manifest").json()["series"]
    assert [stack["replaced"] for stack in series["stacks"]] == [False, True]


def test_only_an_earlier_study_is_called_prior(client, stored):
    viewer, _ = stored(
        make_instance(StudyDescription="this"),
        make_instance(StudyDescription="that morning", StudyTime="0800"),
        make_instance(StudyDescription="next year", StudyDate="20270101"),
        make_instance(StudyDescription="undated", StudyDate=None),
        make_instance(StudyDescription="another animal", PatientName="Sample^Tom"),
    )
    others = client.get(f"{viewer}/manifest").json()["others"]
    assert {other["description"]: other["relation"] for other in others} == {
        "that morning": "Prior",
        "next year": "Later study",
        "undated": "Other study",
    }


def test_a_series_is_read_with_one_look_at_the_index(client, stored, archive, monkeypatch):
    viewer, _ = stored(*ct_series(np.arange(12 * 16).reshape(12, 4, 4) - 100))
    [stack] = client.get(f"{viewer}/manifest").json()["series"][0]["stacks"]
    looks, look = [], archive.index.instances
    monkeypatch.setattr(archive.index, "instances", lambda query: looks.append(1) or look(query))
    frames = [unpacked(client.get(f"{viewer}/{key}/frames"))[0] for key in stack["images"]]
    assert len(looks) == 1
    assert np.concatenate([frame["values"] for frame in frames]).tolist() == [*range(-100, 92)]


def test_a_clip_comes_in_batches_and_a_bad_frame_spoils_only_itself(client, stored):
    clip = image(np.arange(20).repeat(9).reshape(20, 3, 3))
    clip.PixelData = clip.PixelData[:-18]
    _, of_image = stored(clip)
    assert client.get(f"{of_image}/stack").json()["batch"] == 16
    *good, bad = unpacked(client.get(f"{of_image}/frames", params={"first": 17}))
    assert [frame["values"][0] for frame in good] == [16, 17, 18]
    assert bad == {"error": "The pixel data ends before frame 20 does."}


def test_a_damaged_file_spoils_only_itself(client, stored, archive):
    slices = ct_series(np.zeros((3, 4, 4)))
    _, of_image = stored(*slices)
    uid = slices[0].SOPInstanceUID.encode()
    archive.store.discard(key_holding(archive, uid))
    stack = client.get(f"{of_image}/stack").json()
    assert len(stack["frames"]) == 3
    assert "A slice cannot be read" in stack["whyNoVolume"]
    assert "is missing" in client.get(f"{of_image}/frames").json()["detail"]


@pytest.mark.parametrize(
    ("keywords", "unit"),
    [
        ({"Modality": "CT", "RescaleIntercept": 0}, "HU"),
        ({"Modality": "CT"}, ""),
        ({"Modality": "CT", "RescaleIntercept": 0, "RescaleType": "US"}, ""),
        ({"Modality": "CT", "RescaleIntercept": 0, "ImageType": ["", "", "LOCALIZER"]}, ""),
        ({"Modality": "PT", "Units": "BQML"}, "Bq/ml"),
        ({"Modality": "MR", "RescaleIntercept": 0}, ""),
    ],
)
def test_the_unit_of_the_values(client, stored, keywords, unit):
    _, of_image = stored(make_instance(**keywords))
    assert unpacked(client.get(f"{of_image}/frames"))[0]["unit"] == unit


@pytest.mark.parametrize(("slope", "kind"), [(1, "uint16"), (0.5, "float32"), (100, "float32")])
def test_rescaled_values_are_neither_rounded_nor_wrapped(client, stored, slope, kind):
    _, of_image = stored(image(blocks(), RescaleSlope=slope, RescaleIntercept=0))
    [frame] = unpacked(client.get(f"{of_image}/frames"))
    assert frame["type"] == kind
    assert np.array_equal(frame["values"], blocks().ravel() * slope)


@pytest.mark.parametrize(
    "syntax", [ExplicitVRLittleEndian, ImplicitVRLittleEndian, ExplicitVRBigEndian]
)
def test_tags(client, stored, syntax):
    instance = make_instance(
        syntax,
        PatientName="Müller^Bello",
        FrameIncrementPointer=0x00181063,
        ImageComments="é" * 3000,
        PatientSpeciesCodeSequence=[item(CodeMeaning="Kätzchen")],
    )
    instance.private_block(0x0009, "SAMPLE", create=True).add_new(1, "LO", "secret")
    _, of_image = stored(instance)
    rows = client.get(f"{of_image}/tags").json()["rows"]
    values = {(depth, tag): value for depth, tag, _, _, value in rows}
    assert values[0, "(0010,0010)"] == "Müller^Bello"
    assert values[2, "(0008,0104)"] == "Kätzchen"
    assert values[0, "(0028,0010)"] == "16"
    assert values[0, "(0028,0009)"] == "(0018,1063)"
    assert values[0, "(0009,1001)"] == "secret"
    assert values[0, "(7FE0,0010)"] == "512 bytes"
    assert values[0, "(0020,4000)"] == "é" * 1024 + "… (6,000 bytes)"
    assert "Digital X-Ray" in values[0, "(0008,0016)"]


def test_only_a_pdf_is_served_as_one(client, stored):
    response = client.get(f"{stored(pdf_object(b'%PDF-1.4 odd '))[1]}/pdf")
    assert (response.content, response.headers["content-type"]) == (
        b"%PDF-1.4 odd ",
        "application/pdf",
    )
    assert response.headers["content-security-policy"].startswith("default-src 'none'")
    assert response.headers["x-content-type-options"] == "nosniff"
    assert client.get(f"{stored(pdf_object(b'<html><script>'))[1]}/pdf").status_code == 400
    assert client.get(f"{stored(no_pixels())[1]}/pdf").status_code == 404
