import random
from dataclasses import replace

import pytest
from support.pixels import item
from support.teeth import carestream, intra_oral, series_for

from filmroom.dental import (
    Film,
    MixedPatientsError,
    Tooth,
    all_layouts,
    film_of,
    find_layout,
    mount,
    rank_layouts,
)
from filmroom.errors import InvalidDataError

each_layout = pytest.mark.parametrize("layout", all_layouts(), ids=lambda layout: layout.name)
PORTRAIT = (31, 41)


def films_for(layout, rng):
    """Nothing but the anatomy and the form says where one belongs."""
    return {
        at.code: Film(
            f"1.{rng.getrandbits(60)}",
            teeth=at.teeth,
            jaws=at.jaws,
            sides=at.sides,
            size=at.rect[2:],
        )
        for at in layout.positions
    }


def where(result):
    return {
        each.film.sop_instance_uid: code
        for code, stack in result.positions.items()
        for each in stack
    }


def places(images, layout):
    found = where(mount(images, layout))
    return [found.get(image.SOPInstanceUID) for image in images]


@each_layout
def test_shuffled_films_find_their_layout_and_positions(layout):
    rng = random.Random(layout.name)
    films = films_for(layout, rng)
    shuffled = rng.sample(list(films.values()), len(films))
    result = mount(shuffled)
    assert result.layout is layout
    one_sensor = [replace(film, size=(36, 27)) for film in shuffled]
    for each in (result, mount(one_sensor, layout)):
        assert [each.top(code).film.teeth for code in films] == [f.teeth for f in films.values()]
    has_twins = layout.name in ("DL-C003A", "DL-C004A")
    assert len(result.close_calls) == 2 * has_twins


@each_layout
def test_with_one_code_and_films_missing_none_lacks_its_tooth(layout):
    rng = random.Random(layout.name)
    for _ in range(5):
        films = list(films_for(layout, rng).values())
        films = rng.sample(films, rng.randint(1, len(films)))
        films = [replace(film, teeth=(rng.choice(film.teeth),)) for film in films]
        if rng.random() < 0.5:
            films = [
                replace(film, size=None, jaws=frozenset(), sides=frozenset()) for film in films
            ]
        found = where(mount(films, layout))
        for film in films:
            assert film.teeth[0] in layout.position(found[film.sop_instance_uid]).teeth


@each_layout
def test_a_retake_fills_no_hole_but_a_twins(layout):
    films = list(films_for(layout, random.Random(1)).values())
    for position, film in zip(layout.positions, films, strict=True):
        result = mount([film, replace(film, sop_instance_uid="2")], layout)
        twins = {each.code for each in layout.positions if each.teeth == position.teeth}
        assert set(result.positions) == twins


def test_films_of_another_layout_keep_their_jaw_and_side():
    rng = random.Random(3)
    for _ in range(150):
        source, target = rng.sample(all_layouts(), 2)
        result = mount(films_for(source, rng).values(), target)
        assert len(result.films) + len(result.unplaced) == len(source.positions)
        for code, stack in result.positions.items():
            position = target.position(code)
            for film in (each.film for each in stack):
                assert film.jaws <= position.jaws
                assert set(film.teeth) & set(position.teeth)


def test_the_assignment_is_optimal_where_a_greedy_one_is_not():
    # 16 would rather have the position that 17 cannot do without.
    images = [intra_oral([tooth]) for tooth in (16, 17)]
    assert places(images, "DL-S004B") == places(images[::-1], "DL-S004B")[::-1] == ["01", "00"]


def test_a_bitewing_and_a_periapical_of_one_tooth():
    periapical, by_teeth = intra_oral([17]), intra_oral([17, 47])
    by_region = intra_oral([17], AnatomicRegionSequence=by_teeth.AnatomicRegionSequence)
    for bitewing in (by_teeth, by_region, intra_oral([17], ImageComments="Bitewing")):
        assert places([bitewing, periapical], "FMX-18") == ["20", "00"]
    assert places([by_teeth], "DL-S001A") == places([intra_oral([17, 16])], "BW-4") == [None]


def test_shape_and_size_tell_positions_apart():
    assert places([intra_oral([16], PORTRAIT), intra_oral([16])], "DL-S004A") == ["01", "00"]
    images = [intra_oral([17], (57, 76)), intra_oral([17])]
    assert places(images, "DL-C008A") == ["05", "00"]
    assert places(images, "DL-S001A") == [None, "00"]


def test_a_list_of_teeth_outweighs_a_doubtful_size():
    images = [intra_oral([18, 17, 16, 15], (76, 57)), intra_oral([14, 13, 12], PORTRAIT)]
    assert places(images, "DL-S001A") == ["00", "01"]


def test_a_carestream_full_mouth_series():
    layout = find_layout("FMX-18")
    teeth = [at.teeth[1] for at in layout.positions]
    result = mount(map(carestream, teeth))
    assert len(result.positions) == len(result.layout.positions) == 18
    doubted = {call.position for call in result.close_calls}
    assert {"00", "20"} <= doubted
    assert "13" not in doubted


def test_the_standards_own_errors_are_understood():
    layout = find_layout("DL-S005B")
    images = [intra_oral(at.published or at.teeth) for at in layout.positions]
    assert places(images, layout) == [at.code for at in layout.positions]
    assert places([intra_oral([17, 16, 15, 14])], layout) == ["2"]


def test_the_newest_retake_is_on_top():
    images = [carestream(17, AcquisitionTime=time) for time in ("0910", "0930", "0920")]
    result = mount(images, "FMX-18")
    assert [each.film.taken[8:12] for each in result.positions["00"]] == ["0930", "0920", "0910"]
    assert [call.alternatives for call in result.close_calls] == [("20",)] * 3


def test_twins_are_filled_in_the_order_taken():
    images = list(series_for("DL-C003A").values())
    assert places(images[::-1], "DL-C003A") == ["01", "00"]


@pytest.mark.parametrize("cites", [False, True])
def test_a_raw_image_lies_under_its_processed_one(cites):
    raw = carestream(16)
    source = {
        "SourceImageSequence": [item(ReferencedSOPInstanceUID=raw.SOPInstanceUID)],
        "ContentTime": "10",
    }
    shown = intra_oral([16], (36, 27), **(source if cites else {}))
    (stack,) = mount([shown, raw], "DL-S004B").positions.values()
    assert [each.film for each in stack] == [film_of(shown), film_of(raw)]


@pytest.mark.parametrize(
    ("tooth", "directions", "rotation", "mirrored"),
    [
        *[
            (16, "A F", 0, False),
            (16, "F P", 1, False),
            (16, "P H", 2, False),
            (16, "H A", 3, False),
        ],
        *[(16, "P F", 0, True), (26, "F A", 1, False), (26, "F P", 1, True), (11, "R F", 0, True)],
        *[
            (11, "R A", 2, False),
            (11, "A L", 3, False),
            (11, "P R", 1, False),
            (16, "F F", 0, False),
        ],
        *[(109, "R V", 0, False), (109, "V CD", 1, False), (101, "RT D", 2, False)],
    ],
)
def test_patient_orientation_turns_a_film(tooth, directions, rotation, mirrored):
    result = mount([intra_oral([tooth], PatientOrientation=directions.split())])
    ((mounted,),) = result.positions.values()
    assert mounted.rotation == rotation
    assert any("mirrored" in call.reason for call in result.close_calls) == mirrored


def test_a_film_stored_on_its_side_is_judged_upright():
    assert places([intra_oral([16], PatientOrientation=["F", "P"])], "DL-S004A") == ["01"]


def test_a_retake_does_not_hide_the_only_film_of_another_tooth():
    name, retaken = "DL-S006B", 36
    teeth = [one.teeth[len(one.teeth) // 2].number for one in find_layout(name).positions]
    images = [intra_oral([tooth], AcquisitionTime="0900") for tooth in teeth]
    result = mount([*images, intra_oral([retaken], AcquisitionTime="1000")], name)
    (stack,) = (stack for stack in result.positions.values() if len(stack) > 1)
    assert [one.film.teeth[0].number for one in stack] == [retaken, retaken]


def test_an_old_film_that_fills_a_hole_is_marked():
    days = [(18, "20190302"), (18, "20240520"), (28, "20240601"), (38, "20190302")]
    images = [intra_oral([tooth], AcquisitionDate=day) for tooth, day in days]
    (call,) = mount(images, "DL-S001A").close_calls
    assert call.film.sop_instance_uid == images[3].SOPInstanceUID
    assert call.reason == "It is from an earlier visit, on 2019-03-02."


def test_teeth_outweigh_a_laterality_but_the_film_is_marked():
    (call,) = mount([intra_oral([16], ImageLaterality="L")], "DL-S001A").close_calls
    assert (call.position, call.reason) == (
        "00",
        "Its laterality names the other side than its teeth do.",
    )


@pytest.mark.parametrize(
    ("teeth", "species", "name"),
    [
        ([16], None, "DL-S001A"),
        ([55], None, "DL-P001A"),
        ([16, 46], None, "BW-4"),
        ([104], None, "DOG-14"),
        ([104], "Feline", "CAT-10"),
    ],
)
def test_the_layout_for_one_film(teeth, species, name):
    images = [intra_oral(teeth, PatientSpeciesDescription=species)]
    ranking = rank_layouts(images)
    assert ranking[0] == mount(images)
    assert (ranking[0].layout.name, len(ranking)) == (name, len(all_layouts()))


def test_what_has_no_place():
    panoramic = intra_oral([16], Modality="PX", SOPClassUID="1.2.840.10008.5.1.4.1.1.1.1")
    result = mount([panoramic, intra_oral([36], InstanceNumber=2)], "DL-C008A")
    assert [each.reason for each in result.unplaced] == [
        "It is not an intra-oral image: its modality is PX.",
        "DL-C008A has no position for a film like this of the lower left first molar.",
    ]
    assert places([intra_oral([104], PatientSpeciesDescription="cat")], "DOG-14") == [None]


@pytest.mark.parametrize(
    ("one", "other", "reason"),
    [
        ({}, {"PatientID": "D2"}, "IDs differ"),
        ({}, {"PatientName": "Sample^Dan"}, "names differ"),
        ({}, {"PatientBirthDate": "20100214"}, "birth dates differ"),
        ({"PatientSpeciesDescription": "dog"}, {"PatientSpeciesDescription": "cat"}, "species"),
        ({"PatientID": ""}, {"PatientID": "", "StudyInstanceUID": "1.2"}, "studies differ"),
    ],
)
def test_patients_are_not_mixed(one, other, reason):
    with pytest.raises(MixedPatientsError, match=reason):
        mount([intra_oral([16], **one), intra_oral([26], **other)])


def test_one_patient_spelled_two_ways():
    other = intra_oral(
        [26], PatientName="SAMPLE^DANA^^", PatientBirthDate="", StudyInstanceUID="1.2"
    )
    assert places([intra_oral([16]), other], "DL-S001A") == ["00", "04"]


def test_an_image_counts_once_and_a_uid_names_one_image():
    film = film_of(intra_oral([16]))
    assert mount([film, film]).films == (film,)
    with pytest.raises(InvalidDataError, match="Two different images"):
        mount([film, replace(film, teeth=(Tooth(26),))])
