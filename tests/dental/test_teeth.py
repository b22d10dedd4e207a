import csv

import pytest
from pydicom.sr.codedict import codes
from support.peers import SHARED

from filmroom.dental import Notation, Tooth, UnknownToothError, all_teeth
from filmroom.dental.teeth import region_of
from filmroom.dicom.codes import Code


@pytest.mark.parametrize(
    ("iso", "universal", "palmer"),
    [
        *[(18, "1", "UR8"), (11, "8", "UR1"), (21, "9", "UL1"), (28, "16", "UL8")],
        *[(38, "17", "LL8"), (31, "24", "LL1"), (41, "25", "LR1"), (48, "32", "LR8")],
        *[(55, "A", "URE"), (61, "F", "ULA"), (75, "K", "LLE"), (81, "P", "LRA"), (85, "T", "LRE")],
    ],
)
def test_notations(iso, universal, palmer):
    assert (Tooth(iso).universal, Tooth(iso).palmer) == (universal, palmer)


def test_every_tooth_is_read_back_from_each_notation_and_its_code():
    for tooth in all_teeth() + all_teeth("dog"):
        for notation in list(Notation)[:3] if tooth.is_human else [Notation.TRIADAN]:
            assert Tooth.parse(f" {tooth.written(notation).lower()} ", notation) == tooth
        assert Tooth.from_code(tooth.code) == tooth


def test_typed_forms():
    brackets = [Tooth.parse(text, "Palmer").number for text in ("6┘", "└6", "┌6", "6┐")]
    assert brackets == [16, 26, 36, 46]
    assert Tooth.parse("#3", "universal") == Tooth.parse("16", "FDI") == Tooth(16)


@pytest.mark.parametrize(
    ("species", "counts"), [("human", (32, 20)), ("dog", (42, 28)), ("cat", (30, 26))]
)
def test_dental_formulas(species, counts):
    deciduous = [tooth.is_deciduous for tooth in all_teeth(species)]
    assert (deciduous.count(False), deciduous.count(True)) == counts


@pytest.mark.parametrize(
    ("text", "notation", "species"),
    [
        *[("19", "iso", ""), ("56", "iso", ""), ("", "iso", ""), ("104", "iso", "")],
        *[("33", "universal", ""), ("UR9", "palmer", ""), ("111", "triadan", ""), ("16", "x", "")],
        *[("105", "iso", "cat"), ("16", "iso", "dog"), ("104", "iso", "horse")],
    ],
)
def test_what_is_no_tooth(text, notation, species):
    with pytest.raises(UnknownToothError):
        Tooth.parse(text, notation, species=species)


def test_names_agree_with_pydicoms_codes():
    concepts = [*codes.cid4018.concepts.values(), *codes.cid4019.concepts.values()]
    assert len(concepts) >= 52
    for concept in concepts:
        tooth = Tooth.from_code(Code(concept.value, "SCT", "x"))
        ours = tooth.name.lower().replace("upper", "maxillary").replace("lower", "mandibular")
        theirs = concept.meaning.lower().replace("lateral tooth", "lateral incisor")
        assert set(ours.split()) == set(theirs.split()) - {"permanent", "tooth"}


@pytest.mark.needs("shared")
def test_every_generation_of_code():
    with (SHARED.parent / "tables" / "teeth.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert len(rows) == 52
    for row in rows:
        tooth = Tooth(int(row["iso3950"]))
        assert tooth.code.value == row["sct"]
        for column in filter(row.get, ("sct", "former_sct", "srt", "former_srt")):
            for scheme in ["SCT"] if "sct" in column else ["SRT", "SNM3"]:
                assert Tooth.from_code(Code(row[column], scheme, "x")) == tooth


def test_another_schemes_number_is_no_tooth():
    assert Tooth.from_code(Code("68085002", "99OTHER", "x")) is None


@pytest.mark.parametrize(
    ("teeth", "region", "laterality"),
    [([16], "Maxilla", "R"), ([31, 41], "Mandible", "B"), ([204, 304], "Jaw region", "L")],
)
def test_region_of(teeth, region, laterality):
    code, side = region_of(map(Tooth, teeth))
    assert (code.meaning, side) == (region, laterality)
