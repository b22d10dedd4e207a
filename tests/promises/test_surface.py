"""A program written against a release keeps working in every later one."""

import re

import pytest
from promises import surface
from promises.facts import compare, read
from promises.python_surface import INTERNAL, PACKAGES, PythonSurface, public_names
from support.manual import ROOT, text_of


@pytest.mark.parametrize("part", surface.PARTS)
def test_the_surface_is_as_recorded(part):
    changes = surface.changes_in(surface.RECORD / f"{part}.txt", surface.PARTS[part]())
    if advice := surface.advice(changes):
        pytest.fail(advice, pytrace=False)


def test_only_the_public_packages_list_names():
    listing = [p for p in (ROOT / "src").rglob("__init__.py") if "__all__" in p.read_text("utf-8")]
    assert {".".join(path.parent.relative_to(ROOT / "src").parts) for path in listing} == {
        *PACKAGES
    }


def test_each_type_in_a_signature_can_be_imported():
    assert PythonSurface().unimportable == set()


def test_the_guide_names_all_that_is_public_and_what_only_looks_so():
    quoted = set(re.findall(r"`([\w.]+)[`(]", text_of("python.md")))
    names = {*PACKAGES, *(name for _, name, _ in public_names())}
    assert (names | set(" ".join(INTERNAL.values()).split())) - quoted == set()


BEFORE = """f: function; type int
f(a): argument 1; by name; required; type int | str
f(b): argument 2; by name; default 1; type int
GET /x: least role viewer
GET /x answer.state: type 'a' | 'b'
GET /x body: required; type object
"""


@pytest.mark.parametrize(
    ("old", "new", "is_break"),
    [
        ("f(b): argument 2; by name; default 1; type int\n", "", True),
        ("f(b)", "f(c)", True),
        ("argument 2", "argument 3", True),
        ("argument 2; ", "", True),
        ("default 1", "default 2", True),
        ("default 1", "required", True),
        ("int | str", "int", True),
        ("function; type int", "function; type int | None", True),
        ("'a' | 'b'", "'a'", True),
        ("role viewer", "role admin", True),
        ("GET /x:", "f(c): by name; required; type int\nGET /x:", True),
        ("object\n", "object\nGET /x body.name: required; type str\n", True),
        ("GET /x:", "f(c): by name; optional; type int\nGET /x:", False),
        ("GET /x:", "g: function\ng(a): by name; required; type int\nGET /x:", False),
        ("object\n", "object\nGET /x body.p: optional\nGET /x body.p.name: required\n", False),
        ("by name; required", "by name; default 0", False),
        ("int | str", "bytes | int | str", False),
        ("'a' | 'b'", "'a' | 'b' | 'c'", False),
    ],
)
def test_a_break_is_told_from_an_addition(old, new, is_break):
    changes = compare(read(BEFORE), read(BEFORE.replace(old, new)))
    assert surface.advice(changes).startswith(surface.BREAK if is_break else surface.ADDITION)


def test_a_break_is_recorded_only_by_force(tmp_path):
    def update(force=False, **texts):
        return surface.update({n: read(text) for n, text in texts.items()}, tmp_path, force=force)

    def recorded():
        return [(tmp_path / name).read_text() for name in ("one.txt", "two.txt")]

    assert update(one="a: x\n", two="b: x\n") == 0
    assert update(one="a: x\nc: x\n", two="") == 1 and recorded() == ["a: x\n", "b: x\n"]
    assert update(one="c: x\na: x\n", two="", force=True) == 0
    assert recorded() == ["a: x\nc: x\n", ""]
