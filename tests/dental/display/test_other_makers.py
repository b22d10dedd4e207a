import random
from contextlib import nullcontext, suppress

import numpy as np
import pytest
from pydicom.uid import BasicStructuredDisplayStorage, generate_uid
from support.pixels import image_of, item
from support.samples import encoded, make_instance
from support.teeth import intra_oral

from filmroom.dental import find_layout
from filmroom.dental.display import NotAMountError, draw_display, draw_frame, mount_of, read_display
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.errors import FilmroomError, InvalidDataError, LimitError
from filmroom.imaging import Window

ALERT = (255, 176, 84)


def flat(*levels):
    """A frame of each grey level."""
    frames = np.array(levels, np.uint8)[:, None, None] * np.ones((4, 4), np.uint8)
    return image_of(frames, WindowCenter=128, WindowWidth=256)


def to(instance, **more):
    uids = {"ReferencedSOPClassUID": instance.SOPClassUID}
    return item(ReferencedSOPInstanceUID=instance.SOPInstanceUID, **uids, **more)


def box(*references, at=(0, 1, 1, 0), kind="SINGLE", **more):
    position = {"DisplayEnvironmentSpatialPosition": list(at), "ImageBoxLayoutType": kind}
    return item(ReferencedImageSequence=list(references), **position, **more)


def display_of(*boxes, **more):
    screen = item(NumberOfHorizontalPixels=1000, NumberOfVerticalPixels=500)
    return make_instance(
        SOPClassUID=BasicStructuredDisplayStorage,
        PixelData=None,
        NominalScreenDefinitionSequence=[screen],
        StructuredDisplayImageBoxSequence=list(boxes),
        **more,
    )


def state_of(*references, **more):
    series = item(SeriesInstanceUID="1.2", ReferencedImageSequence=list(references))
    uids = {"SOPClassUID": "1.2.840.10008.5.1.4.1.1.11.1", "SOPInstanceUID": generate_uid()}
    return item(ReferencedSeriesSequence=[series], **uids, **more)


def drawn(display, objects):
    return draw_display(read_display(display, objects), objects, width=200)


def has(picture, colour):
    return (np.asarray(picture) == colour).all(axis=-1).any()


def test_each_kind_of_box_shows_its_first_frame():
    clip, still = flat(10, 20, 30, 40), flat(90)
    tiles = {"ImageBoxTileHorizontalDimension": 2, "ImageBoxTileVerticalDimension": 2}
    display = display_of(
        box(to(clip, ReferencedFrameNumber=[4, 1, 2]), at=(0, 1, 0.5, 0), kind="TILED", **tiles),
        box(to(clip), at=(0.5, 1, 0.75, 0.5), kind="CINE", StartTrim=3),
        box(
            to(still),
            to(clip),
            at=(0.75, 1, 1, 0.5),
            kind="STACK",
            ReferencedFirstFrameSequence=[to(clip, ReferencedFrameNumber=2)],
        ),
        box(to(still), at=(0.5, 0.5, 1, 0), DisplaySetHorizontalJustification="RIGHT"),
        StructuredDisplayBackgroundCIELabValue=[0xFFFF, 0x8080, 0x8080],
        # sRGB's red is L 54.29, a 80.80, b 69.89 under D50.
        EmptyImageBoxCIELabValue=[35579, 53662, 50858],
    )
    picture = drawn(display, [clip, still])
    points = [(25, 20), (75, 20), (25, 70), (125, 20), (175, 20), (175, 75), (125, 75)]
    assert [picture.getpixel(point)[0] for point in points] == [40, 10, 20, 30, 20, 90, 255]
    assert picture.getpixel((75, 75)) == pytest.approx((255, 0, 0), abs=2)
    assert [len(one.frames) for one in read_display(display, [clip, still]).boxes] == [3, 4, 5, 1]


def test_priority_1_lies_on_top():
    upper, lower = flat(200), flat(50)
    display = display_of(
        box(to(upper), ImageBoxOverlapPriority=1), box(to(lower), ImageBoxOverlapPriority=2)
    )
    assert drawn(display, [upper, lower]).getpixel((100, 50)) == (200, 200, 200)


@pytest.mark.parametrize("level", ["box", "image"])
def test_a_state_crops_windows_inverts_turns_and_flips(level):
    image = image_of(np.arange(0, 240, 10, dtype=np.uint8).reshape(2, 3, 4))
    frame = to(image, ReferencedFrameNumber=2)
    windows = [
        item(
            WindowCenter=1,
            WindowWidth=1,
            ReferencedImageSequence=[to(image, ReferencedFrameNumber=1)],
        ),
        item(WindowCenter=128, WindowWidth=256, ReferencedImageSequence=[frame]),
    ]
    area = item(DisplayedAreaTopLeftHandCorner=[2, 1], DisplayedAreaBottomRightHandCorner=[4, 2])
    state = state_of(
        frame,
        ImageRotation=90,
        ImageHorizontalFlip="Y",
        PresentationLUTShape="INVERSE",
        SoftcopyVOILUTSequence=windows,
        DisplayedAreaSelectionSequence=[area],
    )
    stated = {"ReferencedPresentationStateSequence": [to(state)]}
    one = box(**stated) if level == "box" else box(to(image, ReferencedFrameNumber=2, **stated))
    [shown] = read_display(display_of(one), [image, state]).boxes[0].frames
    assert (shown.frame, shown.rotation, shown.flipped, shown.window) == (
        1,
        90,
        True,
        Window(128, 256),
    )
    # A clockwise turn and then a flip is a transposition.
    expected = 255 - np.array([[130, 170], [140, 180], [150, 190]])
    assert np.array_equal(draw_frame(shown, [image, state]), expected)
    with pytest.raises(NotAMountError, match="mirrored"):
        mount_of(read_display(display_of(one), [image, state]), [image])


def test_what_is_missing_or_damaged_shows_as_such():
    image, damaged = flat(90), flat(90)
    damaged.PixelData = b"\0\0"
    state = {"ReferencedPresentationStateSequence": [to(state_of(to(image)))]}
    objects = [image, damaged]
    assert not has(drawn(display_of(box(to(image))), objects), ALERT)
    for one, missing, state_missing in [
        (box(to(flat(1))), True, False),
        (box(to(image, ReferencedFrameNumber=2)), True, False),
        (box(to(damaged)), False, False),
        (box(**state), True, True),
        (box(to(image, **state)), False, True),
        (box(ReferencedInstanceSequence=[to(image)]), False, False),
    ]:
        display = read_display(display_of(one), objects)
        [shown] = display.boxes[0].frames
        assert (shown.missing, shown.state_missing) == (missing, state_missing)
        assert has(draw_display(display, objects, width=200), ALERT)


def test_text_stays_in_its_box():
    text = item(
        UnformattedTextValue="Справа\r\n" + "W" * 12,
        DisplayEnvironmentSpatialPosition=[0.5, 1, 1, 0.5],
        BoundingBoxTextHorizontalJustification="RIGHT",
    )
    display = display_of(box(at=(0, 0.5, 0.5, 0)), StructuredDisplayTextBoxSequence=[text])
    assert read_display(display).texts[0].text.startswith("Справа\r\n")
    rows, columns = np.nonzero(np.asarray(drawn(display, []))[..., 0] > 60)
    assert rows.max() < 50 and columns.min() >= 100 and columns.max() > 195


def test_a_named_layout_is_recognised_by_where_its_boxes_lie():
    layout, image = find_layout("DL-S001A"), intra_oral([36])
    grid = [
        box(at=(0.1 + n * 0.16, top, 0.25 + n * 0.16, top - 0.3), ImageBoxNumber=20 - 2 * n - row)
        for n in range(5)
        for row, top in enumerate((0.9, 0.5))
    ]
    grid[-1].ReferencedImageSequence = [to(image)]
    named = {"HangingProtocolName": "DL-S001A", "HangingProtocolCreator": "JSOMR"}
    mount = mount_of(read_display(display_of(*grid, **named), [image]), [image])
    assert (mount.layout, list(mount.positions)) == (layout, ["14"])
    # Ten boxes in one row are not that layout, whatever they are called.
    row = [box(at=(n / 10, 1, (n + 1) / 10, 0)) for n in range(10)]
    rebuilt = mount_of(read_display(display_of(*row, **named)), []).layout
    assert [position.teeth for position in rebuilt.positions] == [()] * 10


@pytest.mark.parametrize(
    ("boxes", "words"),
    [
        ([], "has no image box"),
        ([box(at=(0, 1, 1))], "image box 1 has no position of four numbers"),
        ([box(at=(0, 1, float("nan"), 0))], "no position of four numbers"),
        ([box(at=(0, 768, 1024, 0))], "lies off the screen"),
        ([box(at=(0, 0, 1, 0.5))], "origin at the bottom left"),
        ([box(at=(0.5, 1, 0.5, 0))], "no width"),
        ([box(kind="TILED")], "from 1 to 1,000 tiles"),
    ],
)
def test_a_malformed_display_is_refused(boxes, words):
    with pytest.raises(InvalidDataError, match=words):
        read_display(display_of(*boxes))


def test_a_display_that_would_fill_the_memory_is_not_drawn():
    tiles = {"ImageBoxTileHorizontalDimension": 30, "ImageBoxTileVerticalDimension": 30}
    for boxes, words in (
        ([box()] * 17, "16 times"),
        ([box(kind="TILED", **tiles)] * 3, "2,000 tiles"),
    ):
        with pytest.raises(LimitError, match=words):
            drawn(display_of(*boxes), [])


def test_another_kind_of_object_is_named():
    with pytest.raises(InvalidDataError, match="not a Structured Display, but Digital X-Ray"):
        read_display(make_instance())


def test_damaged_bytes_give_a_picture_or_a_clear_error():
    image, chance, pictures = flat(10, 20), random.Random(3), 0
    area = item(DisplayedAreaTopLeftHandCorner=[1, 1], DisplayedAreaBottomRightHandCorner=[4, 4])
    window = item(WindowCenter=9, WindowWidth=40)
    state = state_of(
        to(image),
        ImageRotation=90,
        DisplayedAreaSelectionSequence=[area],
        SoftcopyVOILUTSequence=[window],
    )
    state.file_meta = image.file_meta
    tiles = {"ImageBoxTileHorizontalDimension": 2, "ImageBoxTileVerticalDimension": 1}
    display = display_of(
        box(kind="TILED", ReferencedPresentationStateSequence=[to(state)], **tiles)
    )
    whole = {one.SOPInstanceUID: encoded(one) for one in (display, state, image)}
    for _ in range(200):
        uid = chance.choice([display.SOPInstanceUID, state.SOPInstanceUID])
        content = bytearray(whole[uid])
        content[chance.randrange(len(content) // 2, len(content))] = chance.randrange(256)

        def lookup(uid, files=whole | {uid: bytes(content)}):
            if uid in files:
                return nullcontext(EncodedDataSet.from_bytes(files[uid], "1.2.840.10008.1.2.1"))
            return None

        with suppress(FilmroomError):
            read = read_display(lookup(display.SOPInstanceUID), lookup)
            pictures += draw_display(read, lookup, width=64).width == 64
    assert 50 < pictures < 200
