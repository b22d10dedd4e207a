import json

import pytest
from pydicom import uid
from sr.made import FINDING, IMAGE, LENGTH, SIGNED, rebuilt, report_of
from support.manual import examples
from support.samples import save

from filmroom import sr
from filmroom.sr import Item, Link, Quantity, Reference
from filmroom.sr.spec.entries import SpecError
from filmroom.sr.spec.parsing import parse
from filmroom.sr.spec.reading import build_from_spec

START = "name: [1, DCM, Title]\nchildren:\n  - name: [2, DCM, Name]\n    "


@pytest.mark.needs("dcmtk", "dicom3tools")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_the_documented_spec_builds_however_it_was_saved(tmp_path, accepted, encoding):
    save(IMAGE, tmp_path / "tibia.dcm")
    text = examples("sr.md", "yaml")[0].replace("cyst", "киста").replace("\n", "\r\n")
    report = build_from_spec(parse(text.encode(encoding)), tmp_path).report
    assert "<inferred from 1.3>" in accepted(report)
    finding, conclusion = report.root.children[2:]
    assert [one.value for one in finding.children] == [Quantity("1.10", "cm"), Reference.to(IMAGE)]
    assert conclusion.value == "Probable киста."
    assert report.is_verified and report.header.PatientName == IMAGE.PatientName


@pytest.mark.parametrize(
    ("line", "value"),
    [
        *((f"text: {word}", word) for word in ("no", "010", "1.10", "2026-01-02", "1:30", "1e3")),
        ("text: Mass # a comment", "Mass"),
        ("text: 'null'", "null"),
        ("num: {number: 010, unit: 1}", Quantity("010", "1")),
        ("code: [010, 99X, no]", sr.Code("010", "99X", "no")),
        ("date: 2026-01-02", "20260102"),
        ("time: 10:30", "1030"),
        ("datetime: 2026-01-02T10:30:00-05:00", "20260102103000-0500"),
    ],
)
def test_scalars_are_taken_as_written(line, value):
    assert rebuilt(START + line).root.children[0].value == value


def test_json_numbers_keep_their_text():
    child = (
        '{"name": [2, "DCM", "N"], "value_type": "NUM", "value": {"number": 1.10, "unit": "mm"}}'
    )
    report = rebuilt(f'{{"name": ["1", "DCM", "T"], "children": [{child}]}}')
    assert report.root.children[0].value.value == "1.10"


BOMB = "a: &a0 [x, x]\n" + "".join(f"a{n}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        (START + "txt: a", r"line 4, children\[0\]\.txt: .* did you mean text\?"),
        (START + "num: 1,5 mm", r"line 4, children\[0\]\.num: '1,5' is not a decimal"),
        (START + "num: 1 250 mm", "line 4.*not a UCUM unit"),
        (START + "num: 1 250", "line 4.*not a UCUM unit"),
        (START + "num: 12", "line 4.*no unit"),
        (START + "text:", "line 4.*missing or empty"),
        (START + "text: Tooth #104", "line 4: YAML drops"),
        (START + "text: Left: normal", "line 4, column .*quotes"),
        (START + "text: a\n    text: b", "line 5: .*twice"),
        (START + "text: a\n    num: 1 mm", "text and num"),
        (START + "label: a", "neither a value nor children"),
        (START + "num: 1e99999999999999999999 mm", "not a decimal"),
        (START + "text: a\n\tlabel: b", "line 5 has a tab"),
        (START + "value: a", "needs a value_type"),
        (START + "code: [1, DCM, a, b]", "comma"),
        (START + "date: 01/02/2026", r"line 3, children\[0\]: .*YYYYMMDD"),
        (START + "image: gone.dcm", "line 4.*gone.dcm: it cannot be read"),
        (START + "children: [{target: 1.10}]", "no item has the position or label 1.10"),
        (START + "text: a\n    relationship: inferred from\nobserver: A", r"line 3, children\[0\]"),
        (START + "text: a\nheader: {PatientsName: A}", "did you mean PatientName"),
        (START + "num: 1 mm\nsop_class: basic-text", "does not allow NUM"),
        ("", "empty"),
        ("- a", "expected keys"),
        ("a: 1\n---\nb: 2", "several documents"),
        ("&a {children: [*a]}", "a part of"),
        pytest.param(BOMB, "aliases repeat", id="aliases"),
        pytest.param("- " * 5000, "too deeply", id="deep YAML"),
        pytest.param("children: " + "[" * 5000, "too deeply|nesting depth", id="deep brackets"),
        pytest.param('{"children": [' * 5000, "too deeply", id="deep JSON"),
        pytest.param('{"children": ' * 200 + "{}" + "}" * 200, "64 levels", id="deep tree"),
    ],
)
def test_a_mistake_is_named_with_its_place(spec, words):
    with pytest.raises(SpecError, match=words):
        rebuilt(spec)


def test_a_code_page_is_not_guessed():
    with pytest.raises(SpecError, match=r"line 4: .*UTF-8"):
        parse((START + "text: Höhe").encode("cp1252"))


def shown():
    report = report_of(
        Item(FINDING, "First"),
        Item(FINDING, "Second"),
        Item(FINDING, "So", [Item(None, Link("1.2"))]),
        verification=SIGNED,
    )
    return report, json.loads(sr.render_json(report))


def test_json_has_the_promised_shape():
    _, root = shown()
    keys = {"position", "value_type", "relationship", "name", "value", "children"}
    link = root["children"][2]["children"][0]
    assert keys <= root.keys() and link.keys() == keys | {"target"}
    assert (root["position"], root["value_type"], root["relationship"]) == ("1", "CONTAINER", None)
    assert (link["position"], link["relationship"], link["target"]) == (
        "1.3.1",
        "INFERRED FROM",
        "1.2",
    )


def test_reformatting_is_no_edit():
    report, root = shown()
    assert rebuilt(json.dumps(root, indent=2, sort_keys=True)).to_bytes() == report.to_bytes()


def test_an_edited_copy_is_a_new_unsigned_report_whose_links_follow_their_items():
    original, root = shown()
    root["children"].insert(0, {"name": [LENGTH.value, "SCT", "Length"], "num": "2 mm"})
    report = rebuilt(json.dumps(root))
    assert report.resolve(report.item_at("1.4.1")).value == "Second"
    assert not report.is_verified and report.sop_instance != original.sop_instance
    assert report.header.StudyInstanceUID == IMAGE.StudyInstanceUID
    assert report.sop_class == uid.ComprehensiveSRStorage
    del root["children"][2]
    with pytest.raises(SpecError, match=r"no item has the position or label 1\.2"):
        rebuilt(json.dumps(root))
