import threading
from io import BytesIO

import numpy as np
import pytest
from PIL import Image
from pydicom import dcmread
from pydicom.uid import generate_uid
from pypdf import PdfReader
from support.forwarding import save_peer
from support.peers import dciodvfy_errors
from support.printers import scripted_printer
from support.samples import make_instance
from support.servers import storescp
from support.stored import key_holding
from support.teeth import carestream, intra_oral, series_for

from filmroom.dental import find_layout, mount
from filmroom.dental.display import write_display

LAYOUT = find_layout("DL-S001A")


def position_of(tooth):
    return next(one.code for one in LAYOUT.positions if tooth in [t.number for t in one.teeth])


def save(client, address, positions, newest=None):
    body = {"layout": LAYOUT.name, "positions": positions, "newest": newest}
    return client.post(f"/api{address}", json=body)


def stacks(shown):
    return {box["position"]: box["films"] for box in shown["boxes"] if box["films"]}


def grey(answer):
    return np.asarray(Image.open(BytesIO(answer.content)).convert("L"), float)


def finished(client, started, name):
    assert started.status_code == 202, started.text
    for thread in threading.enumerate():
        if thread.name == name:
            thread.join()
    return client.get(started.headers["Location"]).json()


def test_a_study_opens_as_its_automatic_mount(client, keep):
    series = series_for(LAYOUT, PatientName="<b>Dana")
    address, *keys, blank = keep(*series.values(), intra_oral([], PatientName="<b>Dana"))
    other, _ = keep(make_instance())
    assert f'href="{address}"' in client.get("/").text and other not in client.get("/").text
    assert client.get(other).headers["Location"] == other.removesuffix("/mount")
    page = client.get(address).text
    assert "Mounted automatically" in page and "<b>Dana" not in page
    shown = client.get(f"/api{address}").json()
    assert stacks(shown) == {code: [key] for code, key in zip(series, keys, strict=True)}
    assert (shown["version"], shown["unplaced"]) == (None, [blank])
    assert shown["films"][blank]["reason"]
    best = client.get(f"/api{address}/layouts").json()[0]
    assert (best["name"], best["placed"]) == (LAYOUT.name, len(series))


def test_saving_keeps_earlier_versions_and_hides_no_later_film(client, keep):
    address, first, retake = keep(intra_oral([16]), intra_oral([16]))
    look = {"rotation": 90, "window": {"center": 1000, "width": 500}}
    here, there = position_of(16), position_of(36)
    one = save(client, address, {here: [{"key": first, **look}, {"key": retake}]}).json()
    assert save(client, address, {there: [{"key": first}]}).status_code == 409
    two = save(client, address, {there: [{"key": first}]}, one["version"]).json()
    _, late = keep(intra_oral([26]))

    newest = client.get(f"/api{address}").json()
    assert [each["key"] for each in newest["versions"]] == [two["version"], one["version"]]
    assert stacks(newest) == {there: [first]}
    assert {key: newest["films"][key]["reason"] for key in newest["unplaced"]} == {
        retake: "Left off when this was saved.",
        late: "Arrived after this was saved.",
    }
    assert "1 film arrived after" in newest["notes"][0]
    warnings = newest["films"][first]["warnings"]
    assert here not in warnings and warnings[position_of(26)].startswith("Wrong side.")
    assert warnings[there] == (
        "Wrong jaw and side. The film is recorded as the upper jaw on the patient's right, "
        "and this position is for the lower jaw on the patient's left."
    )
    earlier = client.get(f"/api{address}?version={one['version']}").json()
    assert stacks(earlier) == {here: [first, retake]}
    assert earlier["films"][first].items() >= look.items()
    assert late in client.get(f"/api{address}?version=automatic").json()["films"]
    assert client.get(f"/api{address}?version={first}").status_code == 404


def test_a_faulty_arrangement_stores_nothing(client, keep):
    address, key = keep(intra_oral([16]))
    _, foreign = keep(intra_oral([16], PatientID="D2", StudyInstanceUID=generate_uid()))
    code = position_of(16)
    for positions, status in (
        ({}, 400),
        ({"99": [{"key": key}]}, 404),
        ({code: [{"key": key}] * 2}, 400),
        ({code: [{"key": foreign}]}, 409),
        ({code: [{"key": key, "rotation": 45}]}, 400),
        ({code: [{"key": key, "window": {"center": 1, "width": 0}}]}, 400),
    ):
        assert save(client, address, positions).status_code == status, positions
    assert client.get(f"/api{address}").json()["versions"] == []


@pytest.mark.parametrize("teeth", [[], [16]])
def test_a_new_layout_keeps_what_the_user_did(client, keep, teeth):
    address, key = keep(intra_oral(teeth))
    look = {"rotation": 180, "window": {"center": 1000, "width": 500}}
    before = {"layout": LAYOUT.name, "positions": {position_of(36): [{"key": key, **look}]}}
    choice = {"layout": "DL-S004A", "arrangement": before}
    after = client.post(f"/api{address}/arrange", json=choice).json()
    [box] = [box for box in after["boxes"] if box["films"]]
    assert after["layout"] == "DL-S004A" and all(tooth[0] == "3" for tooth in box["teeth"])
    assert after["films"][key].items() >= (look | {"teeth": list(map(str, teeth))}).items()


def test_damage_and_a_broken_layout_file_hide_nothing(client, archive, keep):
    address, damaged = keep(intra_oral([16]))
    archive.store.discard(key_holding(archive))
    _, sound = keep(intra_oral([26]))
    (archive.settings.data / "dental-layouts.toml").write_text("[[layout")
    shown = client.get(f"/api{address}").json()
    assert [*stacks(shown).values()] == [[sound]] and shown["unplaced"] == [damaged]
    assert "is missing" in shown["films"][damaged]["reason"]
    assert "dental-layouts.toml" in shown["notes"][0]


@pytest.mark.parametrize("name", [LAYOUT.name, "THEIRS"])
def test_another_makers_display_shows_a_missing_image(client, keep, name):
    images = [intra_oral([16]), intra_oral([36])]
    display = write_display(mount(images, LAYOUT), images).display
    display.HangingProtocolName = name
    # Another patient's image of the same UID must not stand in for it.
    images[1].PatientID, images[1].StudyInstanceUID = "D2", generate_uid()
    images[1].SeriesInstanceUID = generate_uid()
    address, key, _, version = keep(*images, display)
    shown = client.get(f"/api{address}").json()
    assert (shown["version"], shown["editable"]) == (version, name == LAYOUT.name)
    assert [*stacks(shown).values()] == [[key]] and "lacks 1 image" in shown["notes"][0]
    assert [box["left"] > 0.5 for box in shown["boxes"] if box["missing"]] == [True]
    upper, lower = np.array_split(grey(client.get(f"/api{address}/picture")), 2)
    assert (upper > 100).mean() > 5 * (lower > 100).mean()
    assert f"{address}?version={version}" in client.get(address.removesuffix("/mount")).text


def test_saving_again_keeps_the_place_of_a_missing_image(client, keep):
    here, late = intra_oral([16]), intra_oral([36], PatientOrientation=["F", "P"])
    display, states = write_display(mount([here, late], LAYOUT), [here, late])
    address, key, *_, version = keep(here, *states, display)
    body = {"layout": LAYOUT.name, "positions": {"00": [{"key": key, "rotation": 90}]}}
    saved = client.post(f"/api{address}", json=body | {"newest": version, "version": version})
    assert [box["position"] for box in saved.json()["boxes"] if box["missing"]] == [position_of(36)]
    _, arrived = keep(late)
    assert stacks(client.get(f"/api{address}").json()) == {"00": [key], position_of(36): [arrived]}
    page = client.get(address.removesuffix("/mount")).text
    assert "<summary>2 presentation states</summary>" in page
    assert "Rotation and window of mounted films" not in page


def test_a_display_that_cannot_be_read_is_passed_over(client, keep):
    image = intra_oral([16])
    display = write_display(mount([image], LAYOUT), [image]).display
    display.StructuredDisplayImageBoxSequence[0].DisplayEnvironmentSpatialPosition = [0, 0, 9, 9]
    address, key, version = keep(image, display)
    shown = client.get(f"/api{address}").json()
    assert [*stacks(shown).values()] == [[key]] and "off the screen" in shown["notes"][0]
    page = client.get(f"{address}?version={version}")
    assert page.status_code == 400 and f'href="{address.removesuffix("/mount")}"' in page.text
    assert save(client, address, {"00": [{"key": key}]}, shown["newest"]).status_code == 201


def test_a_film_without_a_window_is_adjusted_from_how_it_looks(client, keep):
    address, key = keep(carestream(16))
    film = f"/api{address}/films/{key}"
    own = client.get(f"{film}/window").json()
    del own["inverse"]
    assert np.abs(grey(client.get(film, params=own)) - grey(client.get(film))).mean() < 3
    assert grey(client.get(film, params=own | {"center": 0})).mean() > 240
    assert client.get(f"{film}?center=1").status_code == 400


def test_the_chart_lists_a_tooths_films_over_the_years(client, archive, keep):
    earlier = {"StudyInstanceUID": generate_uid(), "SeriesInstanceUID": generate_uid()}
    old_address, old = keep(intra_oral([16], StudyDate="20190102", **earlier))
    address, blank = keep(intra_oral([]))
    study = client.get("/api" + address.removesuffix("/mount")).json()
    chart = f"/patients/{study['patient']['key']}/teeth"
    history = client.get(f"/api{chart}").json()
    assert list(history["teeth"]) == ["16"] and "1 film whose teeth" in history["notes"][0]
    save(client, address, {position_of(16): [{"key": blank}]})
    history = client.get(f"/api{chart}").json()
    found = [(one["film"]["key"], one["by_position"]) for one in history["teeth"]["16"]]
    assert found == [(blank, True), (old, False)] and history["notes"] == []
    page = client.get(f"{chart}?tooth=16").text
    assert "only from its saved position" in page and "2 Jan 2019" in page
    assert page.index("tooth=18") < page.index("tooth=28") < page.index("tooth=48")
    for query, count in (("tooth=55", 20), ("chart=dog", 42), ("chart=cat", 30)):
        assert client.get(f"{chart}?{query}").text.count('<a class="tooth') == count
    assert client.get(f"{chart}?tooth=19").status_code == 400

    stranger, _ = keep(intra_oral([16], PatientID="D2", StudyInstanceUID=generate_uid()))
    assert old in client.get(f"{address}?beside={old_address.split('/')[2]}").text
    assert client.get(f"{address}?beside={stranger.split('/')[2]}").status_code == 404


def test_exports_and_film_show_the_arrangement_under_the_patients_name(client, archive, keep):
    address, key, _ = keep(intra_oral([16]), intra_oral([]))
    moved = {"layout": LAYOUT.name, "positions": {position_of(26): [{"key": key}]}}
    which = {"arrangement": moved, "notation": "universal"}
    png = grey(client.post(f"/api{address}/export?format=png", json=which))
    left, right = np.array_split(png > 100, 2, axis=1)
    assert right.mean() > 5 * left.mean()
    pdf = client.post(f"/api{address}/export?format=pdf", json=which)
    text = " ".join(PdfReader(BytesIO(pdf.content)).pages[0].extract_text().split())
    for words in ("ID D1", "Universal", "CHECK 13-16", "1 unplaced film not shown"):
        assert words in text
    with scripted_printer() as printer:
        save_peer(archive, "Film", printer.peer)
        started = client.post(f"/api{address}/print", json=which | {"to": "Film"})
        assert finished(client, started, "printing")["printed"] == 1
    [image] = printer.got("image")[0].BasicGrayscaleImageSequence
    film = np.frombuffer(image.PixelData, "u1", image.Rows * image.Columns).reshape(image.Rows, -1)
    left, right = np.array_split(film > 100, 2, axis=1)
    assert right.mean() > 5 * left.mean()


@pytest.mark.needs("dcmtk", "dicom3tools")
def test_a_saved_mount_is_sent_with_its_films_and_states(client, archive, keep, tmp_path):
    address, key, _ = keep(intra_oral([16]), intra_oral([26]))
    with storescp(tmp_path / "peer") as peer:
        save_peer(archive, "Peer", peer.peer)
        refused = client.post(f"/api{address}/send", json={"to": "Peer"})
        assert "Save the mount first" in refused.json()["detail"]
        first = save(client, address, {position_of(16): [{"key": key, "rotation": 90}]}).json()
        save(client, address, {position_of(16): [{"key": key, "rotation": 180}]}, first["version"])
        started = client.post(f"/api{address}/send", json={"to": "Peer"})
        assert finished(client, started, "sending")["state"] == "done"
    image, state, display = sorted(peer.files(), key=lambda path: dcmread(path).SOPClassUID)
    assert (dcmread(image).Modality, dcmread(state).ImageRotation) == ("IO", 180)
    assert (dcmread(display).InstanceNumber, dcmread(display).ContentCreatorName) == (2, "Dr S")
    assert [one for one in dciodvfy_errors(display) if "does not reference Inst" not in one] == []
