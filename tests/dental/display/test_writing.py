import random
from dataclasses import replace
from io import BytesIO

import numpy as np
import pytest
from PIL import Image
from pydicom import dcmread
from support.peers import dciodvfy_errors, dcmtk, run
from support.pixels import data_of, item
from support.samples import make_instance, save
from support.servers import orthanc
from support.teeth import carestream, intra_oral, series_for

from filmroom.conformance import validate_file
from filmroom.dental import Mount, Mounted, all_layouts, film_of, find_layout
from filmroom.dental.display import draw_film, draw_frame, mount_of, read_display, write_display
from filmroom.errors import FilmroomError
from filmroom.imaging import render

LAYOUT = find_layout("DL-S001A")


def alone(image, rotation=0, window=None):
    return Mount(LAYOUT, {"00": (Mounted(film_of(image), rotation, window),)})


def as_received(dataset):
    file = BytesIO()
    dataset.save_as(file)
    return dcmread(BytesIO(file.getvalue()))


def raw_sensor():
    down, across = np.mgrid[0:1:27j, 0:1:36j]
    pixels = 3900 * np.exp(-np.minimum(5 * down, 1) * (1 + across))
    raw = {"PixelIntensityRelationship": "LIN", "PixelIntensityRelationshipSign": 1}
    raw |= {"PhotometricInterpretation": "MONOCHROME1", "PresentationLUTShape": "INVERSE"}
    return carestream(17, pixels=pixels, **raw)


def photograph():
    image = intra_oral(
        [14], SamplesPerPixel=3, PhotometricInterpretation="RGB", PlanarConfiguration=0
    )
    image.update({"BitsAllocated": 8, "BitsStored": 8, "HighBit": 7, "Rows": 2, "Columns": 4})
    image.PixelData = bytes(range(24))
    return image


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """A cat's and a person's mounts, with every kind of box and state."""
    images = [
        raw_sensor(),
        intra_oral([17]),
        photograph(),
        intra_oral([46], StudyInstanceUID="1.2.3"),
    ]
    new, old, colour, earlier = map(film_of, images)
    stacks = {"00": (Mounted(new, 1), Mounted(old, 0, (900, 700))), "01": (Mounted(colour, 2),)}
    written = write_display(Mount(LAYOUT, stacks | {"10": (Mounted(earlier, 3),)}), images)
    layout = find_layout("CAT-10")
    code, cat = next(iter(series_for(layout, PatientName="Müller^Minka").items()))
    of_cat = write_display(Mount(layout, {code: (Mounted(film_of(cat), 1),)}), [cat], author="Vet")
    folder, paths = tmp_path_factory.mktemp("saved"), []
    for one in (written.display, of_cat.display, *written.states, *of_cat.states):
        paths.append(folder / one.SOPInstanceUID)
        one.save_as(paths[-1])
    return paths[:2], paths[2:]


def test_boxes_and_labels_count_from_the_bottom_left():
    image = intra_oral([18])
    display, states = write_display(alone(image), [image], notation="universal")
    assert (display.HangingProtocolName, display.HangingProtocolCreator) == ("DL-S001A", "JSOMR")
    assert (display.Manufacturer, display.Modality, states) == ("Filmroom", "PR", ())
    assert (display.PatientID, display.StudyInstanceUID) == ("D1", image.StudyInstanceUID)
    first, *others = display.StructuredDisplayImageBoxSequence
    # 41 x 31 mm, 10 mm below the top of a canvas of 183 x 84.
    assert first.DisplayEnvironmentSpatialPosition == pytest.approx([0, 74 / 84, 41 / 183, 43 / 84])
    assert others[4].DisplayEnvironmentSpatialPosition[1] < 0.5
    assert "ReferencedPresentationStateSequence" not in first.ReferencedImageSequence[0]
    assert [len(box.ReferencedImageSequence) for box in others] == [0] * 9
    assert display.StructuredDisplayTextBoxSequence[0].UnformattedTextValue == "1-4"
    [series] = display.ReferencedSeriesSequence
    assert series.ReferencedInstanceSequence[0].ReferencedSOPInstanceUID == image.SOPInstanceUID


def test_every_layout_reads_back_as_the_same_mount():
    chance, images = random.Random(7), [intra_oral([11], (8, 6)) for _ in range(3)]
    films = [film_of(image) for image in images]
    for layout in all_layouts():
        top, retake, other = (
            Mounted(film, chance.randrange(4), chance.choice([None, (-3.25, 0.5), (900, 71)]))
            for film in films
        )
        codes = chance.sample(
            [position.code for position in layout.positions], min(2, len(layout.positions))
        )
        mount = Mount(layout, dict(zip(codes, [(top, retake), (other,)], strict=False)))
        display, states = write_display(mount, images)
        assert display.HangingProtocolCreator == layout.creator
        assert (layout.creator == "JSOMR") == layout.name.startswith("DL-")
        assert mount_of(read_display(display, [*images, *states]), images) == mount, layout.name


def test_a_layout_that_is_not_known_is_rebuilt_from_the_boxes():
    image, left_out = intra_oral([18]), film_of(intra_oral([28]))
    own = replace(LAYOUT, name="A name of more than 16 letters", creator="Práctica\\1")
    display, states = write_display(replace(alone(image, 2), layout=own), [image])
    mount = mount_of(
        read_display(as_received(display), [image, *states]), [image], films=[left_out]
    )
    assert (mount.layout.name, mount.layout.creator) == ("A name of more t", "Práctica/1")
    assert [one.rect for one in mount.layout.positions] == [one.rect for one in own.positions]
    assert mount.positions == {"01": (Mounted(film_of(image), 2),)}
    assert [one.film for one in mount.unplaced] == [left_out]


def test_a_missing_image_keeps_its_place_through_another_save():
    here, gone = intra_oral([18]), intra_oral([14])
    mount = Mount(LAYOUT, {"00": (Mounted(film_of(here)),), "01": (Mounted(film_of(gone)),)})
    without = mount_of(read_display(write_display(mount, [here, gone]).display, [here]), [here])
    again = write_display(without, [here]).display
    assert mount_of(read_display(again, [here, gone]), [here, gone]) == mount


@pytest.mark.parametrize(
    ("charset", "name"),
    [
        (["", "ISO 2022 IR 87"], "Yamada^Tarou=山田^太郎"),
        ("ISO_IR 144", "Иванов^Иван"),
        ("ISO_IR 100", "Zoë"),
    ],
)
def test_the_patient_is_named_in_any_character_set(charset, name, tmp_path):
    image = make_instance(SpecificCharacterSet=charset, PatientName=name)
    files = {image.SOPInstanceUID: save(image, tmp_path / "image")}
    display, [state] = write_display(alone(image, 1), files)
    assert as_received(display).PatientName == as_received(state).PatientName == name
    assert read_display(as_received(display)).patient.name == name


def test_what_cannot_be_saved_is_refused():
    image, other = intra_oral([18]), intra_oral([14], PatientID="D2")
    mixed = Mount(LAYOUT, {"00": (Mounted(film_of(image)), Mounted(film_of(other)))})
    bare = intra_oral([18], SeriesInstanceUID=None)
    for mount, objects, words in [
        (Mount(LAYOUT), [], "without a film"),
        (mixed, [image, other], "patient IDs differ"),
        (alone(image), [], "none of the mount's images"),
        (alone(bare), [bare], "no Series Instance UID"),
        (alone(image, 1), [image[:0x7FE00000]], "cannot be saved: the object holds no image"),
        (alone(image, 0, (5, 0)), [image], "width above 0"),
        (Mount(LAYOUT, {"77": (Mounted(film_of(image)),)}), [image], "no position '77'"),
    ]:
        with pytest.raises(FilmroomError, match=words):
            write_display(mount, objects)


def test_our_validator_finds_nothing(saved):
    assert [finding for path in (*saved[0], *saved[1]) for finding in validate_file(path)] == []
    display = dcmread(saved[0][0])
    [other] = display.StudiesContainingOtherReferencedInstancesSequence
    assert (other.StudyInstanceUID, len(other.ReferencedSeriesSequence)) == ("1.2.3", 2)
    assert dcmread(saved[0][1]).PatientSpeciesDescription == "cat"


@pytest.mark.needs("dicom3tools")
def test_dciodvfy_finds_only_its_known_mistake(saved):
    for path in saved[0]:
        assert [e for e in dciodvfy_errors(path) if "does not reference Instances" not in e] == []
    assert [error for path in saved[1] for error in dciodvfy_errors(path)] == []
    for path in (saved[0][0], saved[1][0]):
        assert "Laterality" not in run("dciodvfy", path, check=False).stdout


@pytest.mark.needs("orthanc")
def test_orthanc_stores_them(saved, tmp_path):
    with orthanc(tmp_path) as server:
        for path in (*saved[0], *saved[1]):
            stored = server.call("/instances", path.read_bytes())
            assert server.call(f"/instances/{stored['ID']}/file") == path.read_bytes()


def with_tables():
    ramp = np.arange(4096, dtype="<u2")
    modality, voi = item(ModalityLUTType="US"), item()
    for table, entries in ((modality, 4095 - ramp), (voi, np.sqrt(ramp * 4095.0))):
        table.add_new("LUTDescriptor", "US", [4096, 0, 16 if table is modality else 12])
        table.add_new("LUTData", "OW", entries.astype("<u2").tobytes())
    absent = dict.fromkeys(
        ("RescaleSlope", "RescaleIntercept", "RescaleType", "WindowCenter", "WindowWidth")
    )
    return intra_oral([18], ModalityLUTSequence=[modality], VOILUTSequence=[voi], **absent)


@pytest.mark.needs("dcmtk")
@pytest.mark.parametrize(
    ("make", "rotation", "window"),
    [
        (lambda: intra_oral([18]), 0, (1500, 900)),
        (lambda: intra_oral([18], RescaleSlope=2, RescaleIntercept=-900), 1, (1500, 3000)),
        (
            lambda: intra_oral(
                [18], PhotometricInterpretation="MONOCHROME1", PresentationLUTShape="INVERSE"
            ),
            2,
            None,
        ),
        (lambda: carestream(18), 3, None),
        (raw_sensor, 1, None),
        (with_tables, 3, None),
    ],
)
def test_dcmtk_draws_a_state_as_we_draw_the_film(make, rotation, window, tmp_path):
    image = make()
    mount = alone(image, rotation, window)
    display, [state] = write_display(mount, [image])
    state.save_as(tmp_path / "state")
    assert "Test passed" in dcmtk("dcmpschk", tmp_path / "state").stdout
    dcmtk("dcmdjpeg", save(image, tmp_path / "sent"), tmp_path / "image")
    dcmtk("dcmp2pgm", "-p", tmp_path / "state", tmp_path / "image", tmp_path / "drawn")
    ours = np.asarray(draw_film(mount.top("00"), [image]), int)
    with Image.open(tmp_path / "drawn") as theirs:
        assert np.abs(ours - np.asarray(theirs)).max() <= 1
    assert np.ptp(ours) > 150
    shown = read_display(display, [image, state]).boxes[0].frames[0]
    assert np.abs(ours - np.asarray(draw_frame(shown, [image, state]))).max() <= 1
    if not window:
        assert np.array_equal(ours, np.rot90(render(data_of(image)), -rotation))


def test_the_displayed_area_names_the_corners_after_turning():
    image = intra_oral([18], (41, 31))
    [area] = write_display(alone(image, 1), [image]).states[0].DisplayedAreaSelectionSequence
    assert area.DisplayedAreaTopLeftHandCorner == [1, 31]
    assert area.DisplayedAreaBottomRightHandCorner == [41, 1]
