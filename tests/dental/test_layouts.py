import json
import random
import re
import runpy
from contextlib import suppress
from pathlib import Path

import pytest
from support.manual import examples
from support.peers import SHARED

from filmroom.dental import LayoutError, Side, all_layouts, find_layout, load_layouts
from filmroom.errors import NotFoundError

ROOT = Path(__file__).parents[2]
SAMPLE = examples("dental.md", "toml")[0]


@pytest.fixture
def load(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "own.toml").write_bytes(text.encode(encoding))
        return load_layouts(tmp_path / "own.toml")

    return read


def test_the_standards_layouts_are_all_there():
    standard = [layout for layout in all_layouts() if layout.creator == "JSOMR"]
    assert (len(standard), sum(len(layout.positions) for layout in standard)) == (39, 345)


@pytest.mark.needs("shared")
def test_they_agree_with_the_mended_table():
    for given in json.loads((SHARED.parent / "tables/dental-layouts.json").read_text())["layouts"]:
        layout = find_layout(given["name"])
        assert list(layout.canvas) == given["canvas_mm"]
        keys = ("code", "rect_mm", "size", "kind", "orientation", "teeth")
        assert [
            [at.code, list(at.rect), at.size, at.kind, at.orientation, [t.number for t in at.teeth]]
            for at in layout.positions
        ] == [[position[key] for key in keys] for position in given["positions"]]


def test_the_patients_right_is_on_the_left():
    for layout in all_layouts():
        for at in (each for each in layout.positions if len(each.sides) == 1):
            is_on_the_left = at.rect.x + at.rect.width / 2 < layout.canvas[0] / 2
            assert is_on_the_left == (Side.RIGHT in at.sides), (layout.name, at.code)


@pytest.mark.parametrize(("name", "teeth"), [("FMX-18", 32), ("DOG-14", 42), ("CAT-10", 30)])
def test_a_full_mouth_has_every_tooth(name, teeth):
    positions = find_layout(name).positions
    assert len({tooth for at in positions for tooth in at.teeth}) == teeth
    assert len(positions) == int(name[-2:])


def test_lookup_and_labels():
    assert find_layout("JSOMR dl s002a").position("20").label == "18-15 / 48-45"
    assert find_layout("bw4").position("23").label_in("universal") == "14-16 / 19-17"
    with pytest.raises(NotFoundError, match="Did you mean DL-S001A"):
        find_layout("DL-S01A")


def test_the_manual_is_current():
    script = runpy.run_path(str(ROOT / "scripts/dental_layouts.py"))
    assert script["PAGE"].read_text("utf-8") == script["page"](), "run scripts/dental_layouts.py"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_practices_own(load, encoding):
    (layout,) = load(SAMPLE.replace("Sample", "Müller").replace("\n", "\r\n"), encoding)
    assert (layout.name, layout.creator, layout.canvas) == ("BW-2", "Müller Dental", (84, 31))
    assert (layout.position("L").kind, layout.position("L").label) == ("bitewing", "25-27 / 35-37")


def test_text_pasted_from_a_page(load):
    assert load("```toml\n" + SAMPLE.replace(" ", "\u00a0") + "```\n") == load(SAMPLE)
    assert load(SAMPLE.replace("Two bitewings", ""))[0].title == "BW-2"


def test_an_unknown_encoding_is_not_guessed(load):
    with pytest.raises(LayoutError, match="Save it again as UTF-8"):
        load(SAMPLE.replace("Sample", "Müller"), "cp1252")


def test_teeth_in_universal(load):
    text = '[[layout]]\nname = "U"\nnotation = "universal"\n[[layout.positions]]\nx = 0\ny = 0\n'
    assert load(text + 'teeth = "18, 19"')[0].position("00").label == "36-37"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"BW-2"', '"fmx 18"', "already a layout FMX-18"),
        ('"BW-2"', '"A name that is too long"', "name must be 1 to 16"),
        ("x = 43", "x = 40", "R and L overlap"),
        ("x = 43", "x = nan", "position L: x must be a number"),
        ('"L"', '"R"', "two positions have the code R"),
        ("17, ", "19, ", "layout BW-2: position R: '19' is not a tooth"),
        ("x = 43", 'x = 43, size = "2"', "size is one of pedodontic"),
        ("x = 43", 'x = 43, kind = "periapical"', "a bitewing has teeth of both jaws"),
        ("title", "titel", "'titel' is not known"),
        ("title =", "title :", "not valid TOML.*line 3"),
    ],
)
def test_a_mistake_is_named(load, old, new, message):
    with pytest.raises(LayoutError, match=f"own.toml: .*{message}"):
        load(SAMPLE.replace(old, new))


def test_any_value_is_read_or_refused(load):
    rng, pieces = random.Random(7), re.split(r'("[^"]*"|\d+|\[[\d, ]+\])', SAMPLE)
    odd = ["[]", "{}", "[[1]]", "true", "-1", "1e400", '""', "2024-01-01", '"\\n"', "[{}]", "16"]
    for _ in range(150):
        changed = pieces.copy()
        changed[rng.randrange(1, len(pieces), 2)] = rng.choice(odd)
        with suppress(LayoutError):
            assert all(at.teeth for at in load("".join(changed))[0].positions)
