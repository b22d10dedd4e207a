"""Seeded random trees come back the same from a file and from JSON."""

import random
from dataclasses import replace

import pytest
from pydicom import uid
from sr.made import ECG, IMAGE, ON_IMAGE, SIGNED, elements, rebuilt, report_of, saved
from support.samples import file_bytes

from filmroom import sr
from filmroom.sr import Code, Item, Link, Quantity, Reference, Region, Relationship, ValueType
from filmroom.sr.rules import COMPREHENSIVE_3D, RULES

WORDS = ["no", "010", "1.10", "=1+1", "<b>&amp;", "Узел", "όγκος", "骨折", "a'b\"c", "null", "é#"]
PLAIN = {
    "DATE": ["19991231", "20240229"],
    "TIME": ["07", "235959.000001"],
    "DATETIME": ["2026", "20260102030405.5-0330"],
    "UIDREF": ["1.2.0.3"],
    "PNAME": ["Doe^Jane^^^", "Yamada^Tarou=山田^太郎"],
}
# Strict writing refuses these, since the two programs do.
DISPUTED = {("CONTAINER", "HAS OBS CONTEXT", "CONTAINER")} | {
    (source, "HAS CONCEPT MOD", target)
    for source in ("SCOORD", "SCOORD3D", "TCOORD")
    for target in ("TEXT", "CODE")
}
ALLOWED = sorted(RULES[COMPREHENSIVE_3D].allowed - DISPUTED)


class Maker:
    """With `lawful`, only what Comprehensive 3D SR allows; without, anything below anything."""

    def __init__(self, seed, *, lawful):
        self.random, self.lawful, self.labels = random.Random(seed), lawful, []

    def words(self, separator=" "):
        return separator.join(self.random.choices(WORDS, k=self.random.randint(1, 3)))

    def code(self):
        value = self.random.choice(["1", "010", "longer-than-sixteen-characters"])
        return Code(value, "99TEST", self.words(), self.random.choice(["", "1.10"]))

    def quantity(self):
        number = self.random.uniform(-1, 1) * 10 ** self.random.randint(-30, 30)
        value = self.random.choice([number, f"{number:.3E}", "+01.500", "-0", ".5", 12, None])
        if value is None:
            return Quantity(None, qualifier=Code("114006", "DCM", "Measurement failure"))
        return Quantity(value, self.random.choice(["mm", "1", "[hnsf'U]"]))

    def region(self, size):
        shapes = [("POINT", 1), ("MULTIPOINT", 3), ("POLYLINE", 5), ("ELLIPSE", 4)]
        kind, count = self.random.choice(
            [*shapes, ("CIRCLE", 2) if size == 2 else ("ELLIPSOID", 6)]
        )
        points = [[self.random.uniform(0, 16) for _ in range(size)] for _ in range(count)]
        return Region(kind, points, "1.2.3" if size == 3 else "")

    def value(self, kind):
        choose = self.random.choice
        if kind in PLAIN:
            return choose(PLAIN[kind])
        return {
            "CONTAINER": lambda: choose(list(sr.Continuity)),
            "TEXT": lambda: self.words(choose([" ", "\r\n", "\\", "\n\n  "])),
            "CODE": self.code,
            "NUM": self.quantity,
            "IMAGE": lambda: (
                ON_IMAGE
                if self.lawful
                else replace(ON_IMAGE, frames=(2, 5), segments=(1,), presentation=ON_IMAGE)
            ),
            "COMPOSITE": lambda: Reference.to(choose([IMAGE, ECG])),
            "WAVEFORM": lambda: replace(Reference.to(ECG), channels=choose([(), (1, 0, 2, 3)])),
            "SCOORD": lambda: self.region(2),
            "SCOORD3D": lambda: self.region(3),
            "TCOORD": lambda: choose(
                [
                    sr.TimeRange("POINT", samples=(4,)),
                    sr.TimeRange("SEGMENT", offsets=("0.50", "1e1")),
                    sr.TimeRange("BEGIN", datetimes=("20260102",)),
                ]
            ),
            "TABLE": lambda: sr.Table(
                [
                    [self.words(), self.quantity(), None],
                    [self.code(), self.quantity(), Link("1.1")],
                ],
                [None, self.code(), self.code()],
                choose([(), (self.code(), None)]),
            ),
        }[kind]()

    def children(self, source, depth):
        rows = [row for row in ALLOWED if row[0] == source and row[1] != "SELECTED FROM"]
        if not self.lawful:
            rows = [(source, how, kind) for how in Relationship for kind in ValueType]
        picked = (
            self.random.choices(rows, k=self.random.randint(0, 3) + 9 * (depth == 0))
            if rows
            else []
        )
        made = [self.item(how, kind, depth + 1) for _, how, kind in picked if depth < 3]
        if source in ("SCOORD", "TCOORD"):
            made.append(Item(None, ON_IMAGE))
        # Only finished items have a label yet, so no link goes round.
        if source in ("TEXT", "CODE", "NUM") and self.labels and self.random.random() < 0.4:
            made.append(Item(None, Link(self.random.choice(self.labels))))
        return made

    def item(self, how, kind, depth):
        children, label = self.children(kind, depth), f"item{len(self.labels)}"
        self.labels.append(label)
        options = {"relationship": how, "value_type": kind, "label": label}
        return Item(self.code(), self.value(kind), children, **options)


def spelled(items):
    """Unlike ==, this sees the meaning and version of codes."""
    return [
        (at, *map(repr, (one.relationship, one.value_type, one.name)), repr(one.value))
        if not isinstance(one.value, Link | sr.Table)
        else (at, type(one.value))
        for item in items
        for at, one in item.walk()
    ]


@pytest.mark.parametrize("seed", range(20))
def test_round_trip(seed):
    children = Maker(seed, lawful=False).children("CONTAINER", 0)
    built = report_of(*children, sop_class=uid.ExtensibleSRStorage, strict=False)
    again = sr.read_report(built.to_bytes())
    given = Item(built.root.name, children=children)
    assert spelled([again.root]) == spelled([given])
    labels = {item.label: position for position, item in given.walk()}
    for (_, before), (_, after) in zip(given.walk(), again.root.walk(), strict=True):
        if isinstance(before.value, Link):
            assert after.value.target == labels[before.value.target]
        if isinstance(before.value, sr.Table):
            assert repr(after.value) == repr(before.value)
    assert again.to_bytes() == built.to_bytes()
    assert rebuilt(sr.render_json(again)).to_bytes() == built.to_bytes()


@pytest.mark.needs("dcmtk", "dicom3tools")
@pytest.mark.parametrize("seed", range(12))
def test_what_strict_writing_lets_through_passes_dsrdump_and_dciodvfy(accepted, seed):
    report = report_of(*Maker(seed, lawful=True).children("CONTAINER", 0), verification=SIGNED)
    dumped = [line.split()[0] for line in accepted(report).splitlines() if "  <" in line]
    assert dumped == [position for position, _ in report.root.walk()]


@pytest.mark.parametrize("seed", range(15))
def test_a_randomly_damaged_report_is_read_rendered_and_kept(seed):
    maker = Maker(seed, lawful=False)
    document = report_of(*maker.children("CONTAINER", 0)[:5], strict=False).to_dataset()
    places = []
    document.walk(lambda holder, element: places.append((holder, element.tag)))
    content = [place for place in places if place[0] is not document]
    for holder, tag in maker.random.sample(content, len(content) // 12):
        match maker.random.randrange(4):
            case 0:
                del holder[tag]
            case 1:
                holder[tag].clear()
            case 2:
                holder.add_new(tag, "LO", ["x", "1"])
            case 3:
                holder.add_new(tag, "FD", -1.5)
    report = sr.read_report(file_bytes(document))
    assert sr.find_problems(document) and any(item.damage for _, item in report.root.walk())
    for render in (sr.render_text, sr.render_html, sr.render_csv, sr.render_pdf):
        assert render(report)
    for again in (report, rebuilt(sr.render_json(report))):
        assert elements(saved(again)) == elements(document)
