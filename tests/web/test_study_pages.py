import html
import re
from io import BytesIO

import numpy as np
import pytest
from PIL import Image
from support.samples import in_series_of, make_instance, store
from support.stored import key_holding

from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.queries import Query
from filmroom.settings import load_settings
from filmroom.web.app import create_app
from filmroom.workflows import addresses
from filmroom.workflows.pictures import THUMBNAIL, Pictures


def found(pattern, response):
    assert response.status_code == 200
    return [html.unescape(one) for one in re.findall(pattern, response.text)]


def study_links(client, address="/"):
    return found(r'href="(/studies/\w+)(?:/viewer)?"', client.get(address))


def staged(client, address):
    (picture,) = found(r'src="([^"]*size=screen[^"]*)"', client.get(address))
    return picture


def pixels(client, picture):
    return np.asarray(Image.open(BytesIO(client.get(picture.replace("screen", "full")).content)))


def flat(*levels):
    data = np.repeat(levels, 256).astype("<u2").tobytes()
    return {"PixelData": data, "WindowCenter": 128, "WindowWidth": 256}


def test_the_empty_list_says_what_to_type(viewer):
    text = viewer.get("/").text
    assert all(part in text for part in ("127.0.0.1", "11112", "FILMROOM", "--host 0.0.0.0"))


def test_on_a_network_it_gives_the_address_there(tmp_path, client_as, monkeypatch):
    monkeypatch.setattr(addresses, "_interface_addresses", lambda: ["127.0.0.1", "192.0.2.5"])
    with Archive(load_settings(tmp_path / "open", host="0.0.0.0")) as archive:
        text = client_as("viewer", create_app(archive, dicom_port=104)).get("/").text
    assert "<dd>192.0.2.5</dd>" in text and "<dd>104</dd>" in text and "--host" not in text


@pytest.mark.parametrize(
    ("query", "names"),
    [
        ("", ["Rex", "Mia"]),
        ("q=MULLER", ["Mia"]),
        ("q=%25", []),
        ("since=2026-01-02", ["Rex"]),
        ("until=2026-01-01", ["Mia"]),
        ("modality=CR", ["Mia"]),
        ("species=cat", ["Mia"]),
        ("species=cat&modality=DX", []),
    ],
)
def test_search_and_filters(archive, viewer, query, names):
    store(archive, make_instance())
    cat = {"PatientSpeciesDescription": "Cat", "ResponsiblePerson": "Sample-Müller"}
    other = {"PatientID": "SAMPLE-2", "StudyDate": "20250505", "Modality": "CR"}
    store(archive, make_instance(PatientName="Sample^Mia", **cat, **other))
    assert found(r"Sample, (\w+)", viewer.get(f"/?{query}")) == names


@pytest.mark.parametrize("query", ["since=soon", "since=2026-02-02&until=2026-01-01", "page=x"])
def test_a_bad_filter_is_explained(viewer, query):
    response = viewer.get(f"/?{query}")
    assert response.status_code == 400
    assert re.search("not a date|later than the last|is not right", response.text)


def test_paging_keeps_the_search(archive, viewer):
    for _ in range(26):
        store(archive, make_instance())
    (older,) = found(r'rel="next" href="([^"]*)"', viewer.get("/?q=rex"))
    assert older == "?q=rex&page=2"
    first, second = study_links(viewer), study_links(viewer, f"/{older}")
    assert (len(first), len(set(first + second))) == (25, 26)
    assert study_links(viewer, f"/?page={10**30}") == second


def test_a_reused_uid_keeps_patients_apart(archive, viewer):
    rex = make_instance(**flat(10))
    store(archive, rex)
    store(archive, make_instance())
    store(archive, in_series_of(rex, PatientName="Sample^Mia", **flat(200)))
    mia_study, *rex_studies = study_links(viewer)
    assert "Needs review" in viewer.get("/").text
    assert "also used by Sample, Rex" in viewer.get(mia_study).text
    assert pixels(viewer, staged(viewer, mia_study)).mean() == 200
    (timeline,) = found(r'href="(/patients/\w+)"', viewer.get(rex_studies[0]))
    assert study_links(viewer, timeline) == rex_studies


def test_a_replaced_study_stays_visible(archive, viewer):
    first = make_instance(**flat(10))
    store(archive, first)
    same_uids = {"SOPInstanceUID": first.SOPInstanceUID, "PatientID": "SAMPLE-2"}
    store(archive, in_series_of(first, **same_uids, **flat(200)))
    newer, older = study_links(viewer)
    assert viewer.get("/").text.count(">Replaced<") == 1
    assert ["was replaced" in viewer.get(one).text for one in (newer, older)] == [False, True]
    assert "Image no. 1 of series 1 arrived again" in viewer.get(newer).text
    assert [pixels(viewer, staged(viewer, one)).mean() for one in (newer, older)] == [200, 10]


def test_every_image_and_frame_of_a_large_series_can_be_reached(archive, viewer):
    first = make_instance(NumberOfFrames=2, **flat(100, 150))
    store(archive, first)
    for number in range(2, 31):
        store(archive, in_series_of(first, InstanceNumber=number, **flat(number)))
    (study,) = study_links(viewer)
    assert viewer.get(study).text.count("size=thumbnail") == 12
    levels = {
        "": 15,
        "position=1": 100,
        "position=1&frame=2": 150,
        "position=17": 17,
        "position=99&frame=9": 30,
    }
    assert {q: pixels(viewer, staged(viewer, f"{study}?{q}")).mean() for q in levels} == levels
    assert viewer.get(staged(viewer, study).replace("frame=1", "frame=3")).status_code == 404


def test_an_object_without_pixels_is_listed(archive, viewer):
    no_pixels = dict.fromkeys(("Rows", "Columns", "BitsAllocated", "PixelData"))
    store(archive, make_instance(SOPClassUID="1.2.840.10008.5.1.4.1.1.88.11", **no_pixels))
    assert "Basic Text SR" in viewer.get(*study_links(viewer)).text


def test_browsers_may_keep_a_picture_but_must_ask(archive, viewer, stranger):
    store(archive, make_instance())
    picture = staged(viewer, *study_links(viewer))
    headers = viewer.get(picture).headers
    assert headers["cache-control"] == "private, no-cache"
    known = {"If-None-Match": headers["etag"]}
    assert [one.get(picture, headers=known).status_code for one in (viewer, stranger)] == [304, 401]


def test_the_thumbnail_cache_is_bounded(archive):
    for level in range(3):
        store(archive, make_instance(**flat(level)))
    pictures, images = (
        Pictures(archive, cached_thumbnails=2),
        archive.index.instances(Query(Level.IMAGE)),
    )
    drawn = [pictures.draw(image, THUMBNAIL) for image in images]
    assert all(one.result().startswith(b"\xff\xd8") for one in drawn)
    assert pictures.draw(images[2], THUMBNAIL) is drawn[2]
    assert pictures.draw(images[0], THUMBNAIL) is not drawn[0]


def test_a_lost_file_gives_its_reason_until_it_is_sent_again(archive, viewer):
    instance = make_instance()
    store(archive, instance)
    picture = staged(viewer, *study_links(viewer)).replace("screen", "thumbnail")
    archive.store.discard(key_holding(archive))
    assert "is missing" in viewer.get(picture).json()["detail"]
    store(archive, instance)
    assert viewer.get(picture).status_code == 200
