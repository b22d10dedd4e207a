import json
import random
import subprocess
from io import BytesIO
from pathlib import Path

import pydicom
import pytest
from pydicom.uid import ExplicitVRLittleEndian, ImplicitVRLittleEndian
from support.peers import SHARED
from support.product import COMMAND
from vet.headers import cases, encoded, header, pairs, reread, scanned, summary

from filmroom import vet
from filmroom.dicom.charsets import TextReader
from filmroom.dicom.elements import encode_element
from filmroom.vet import trudr
from filmroom.vet.clues import CLUE_TAGS, describe_scanned
from filmroom.vet.corrections import normalise

LONG_BREED = "Nova Scotia Duck Tolling Retriever"
SETTINGS = "Serialnumber:1234-56, Offset correction: True, " * 4
ANNOTATIONS = b"<arrow x='1'/>\xff\x00"


def trudr_file(vr, slot=0xF1):
    """As the device would write it: after the pixels, with values too long for CS."""
    dataset = header("name=SMITH^REX")
    dataset.add_new(0x7FE00010, "OW", bytes(100_000))
    values = ["CANINE", LONG_BREED, "LARGE", "S", "VD", "THORAX", "", SETTINGS]
    elements = [(0xF0010000 | slot + n, b"LO", b"Sound Technologies") for n in (0, 1)]
    elements += [(0xF0010000 | slot << 8 | n, vr, v.encode()) for n, v in enumerate(values)]
    elements += [(0xF0010000 | slot + 1 << 8, b"OB", ANNOTATIONS)]
    return encoded(dataset, ExplicitVRLittleEndian if vr else ImplicitVRLittleEndian) + b"".join(
        encode_element(tag, b"UN" if vr == b"UN" else own, value, implicit=not vr)
        for tag, own, value in elements
    )


@pytest.mark.parametrize("slot", [0xF1, 0x10, 0x42, 0xF0, 0xF2, 0xFE])
@pytest.mark.parametrize("vr", [b"CS", b"UN", b""])
def test_the_private_block_is_read_in_any_encoding_and_place(vr, slot):
    content = trudr_file(vr, slot)
    dataset = reread(content)
    assert vet.describe(dataset) == scanned(content)
    assert summary(scanned(content)) == pairs(
        "animal_name=~REX; owner=~SMITH; species=!Dog; breed=!Nova Scotia duck tolling retriever; "
        "sex=!Female; neutered=!Neutered; anatomy=!Thorax; view=!VD"
    )
    assert trudr.read(dataset).detector_settings == SETTINGS.strip()
    list(dataset)  # pydicom converts each element
    assert vet.describe(dataset) == scanned(content)


def test_another_makers_block_and_lone_annotations_are_not_read():
    dataset = header("")
    dataset.add_new(0xF00100F1, "LO", "Someone Else")
    dataset.add_new(0xF001F100, "CS", "CANINE")
    dataset.add_new(0xF00100F2, "LO", trudr.CREATOR)
    dataset.add_new(0xF001F200, "OB", ANNOTATIONS)
    assert trudr.read(dataset) is None
    assert not vet.describe(dataset).is_animal
    trudr.write(dataset, trudr.Block(species="FELINE"))
    assert (dataset[0xF001F100].value, dataset[0xF001F200].value) == ("CANINE", ANNOTATIONS)
    assert vet.describe(dataset).species.text == "Cat"


def test_writing_the_block_keeps_the_annotations():
    dataset = reread(trudr_file(b"CS"))
    block = trudr.block_for(
        species=vet.find_species("horse"),
        breed="Selle Français",
        sex="M",
        neutered=True,
        view=vet.find_view("DPa"),
        region=vet.find_region("forefoot"),
    )
    assert block == trudr.Block("EQUINE", "SELLE FRANCAIS", "EQUINE", "N", "DP", "HOOF")
    trudr.write(dataset, block)
    again = reread(encoded(dataset))
    assert (trudr.read(again), again[0xF001F200].value) == (block, ANNOTATIONS)


def test_the_written_block_never_contradicts_the_standard_attributes():
    for region in vet.all_regions():
        for view in map(vet.find_view, ("VD", "LeRtL", "RtLeL", "ML", "CrCd", "DPa", "DL-PlMO")):
            if view.misfit(region) or not vet.patient_orientation(view, region, vet.Side.LEFT):
                continue
            dataset = header("species=Horse; breed=Polski Owczarek Nizinny x Pony")
            dataset.update(vet.view_attributes(view))
            dataset.AnatomicRegionSequence = [region.code.to_dataset()]
            facts = {"species": vet.find_species("horse"), "view": view, "region": region}
            trudr.write(dataset, trudr.block_for(**facts))
            described = vet.describe(dataset)
            assert (described.anatomy.text, described.view.text) == (region.name, view.abbreviation)
            assert described.notes == ()


def test_facts_name_their_origin_and_notes_say_what_is_open():
    described = vet.describe(header("study=Feline; t.anatomy=FETLOCK; side=L; laterality=R"))
    assert described.species == vet.Fact(
        "Cat", vet.find_species("cat").code, vet.Source.INFERRED, "Study Description “Feline”"
    )
    assert described.notes == (
        "The limb is left open: TruDR's private anatomy “FETLOCK” could be Fore fetlock or "
        "Hind fetlock.",
        "The side is left open: Image Laterality “L” contradicts Laterality “R”.",
    )


def test_a_facts_text_is_what_a_correction_would_give():
    for attributes, _ in cases():
        for field, fact in vet.describe(header(attributes)).facts.items():
            if fact.code or field not in ("species", "breed"):
                assert normalise(field, fact.text) == fact.text


def test_any_bytes_can_be_described():
    chance = random.Random(6)
    texts = [text for attributes, _ in cases() for text in pairs(attributes).values()]
    values = [text.encode() for text in texts] + [b"^=^", b"\\", b"\x1b$B", b"-", b"(,)", b"\0"]
    tags = sorted(tag for tag in CLUE_TAGS if tag >> 16 != 0xF001 or b"\xf1" in tag.to_bytes(4)[2:])
    animals = 0
    for _ in range(600):
        clues = {
            tag: b" ".join(chance.sample(values, chance.choice((1, 1, 3))))
            if chance.random() < 0.9
            else chance.randbytes(chance.randrange(40))
            for tag in chance.sample(tags, 25)
        }
        reader = TextReader(chance.choice(("", "ISO_IR 192", "nonsense")), chance.choice(("", "x")))
        described = describe_scanned(clues | {0xF00100F1: b"Sound Technologies"}, reader)
        animals += described.is_animal
        assert all(fact.text and fact.origin for fact in described.facts.values())
        assert not reader.guess
    assert animals > 200


def run(*arguments, status=0):
    result = subprocess.run([COMMAND, "vet", *arguments], capture_output=True, encoding="utf-8")
    assert result.returncode == status, result.stderr
    assert "Traceback" not in result.stderr
    return result


@pytest.mark.parametrize(
    ("folder", "least"),
    [
        pytest.param(SHARED, 200, marks=pytest.mark.needs("shared")),
        (Path(pydicom.__file__).parent / "data", 150),
    ],
)
def test_no_public_file_shows_an_animal(folder, least):
    described = 0
    for path in filter(Path.is_file, folder.rglob("*")):
        with path.open("rb") as file:
            if file.read(132)[128:] != b"DICM":
                continue
        description = vet.describe(pydicom.dcmread(path, defer_size=4096))
        assert not description.is_animal and not description.facts, (path, description.reason)
        described += 1
    assert described >= least


def test_the_view_command():
    result = run("view", "d55l–pamo", "--json")
    assert json.loads(result.stdout) == {
        "code": "442657000",
        "scheme": "SCT",
        "meaning": "Dorsal 55 degree lateral-palmaromedial oblique",
        "abbreviation": "D55L-PaMO",
        "view_position": "D55L_PAMO",
    }
    assert "that of DL-PaMO" in result.stderr
    refusal = run("view", "ventrodorsl", "--json", status=1)
    assert "Did you mean VD" in refusal.stderr and not refusal.stdout


def test_the_anatomy_command():
    assert "HINDFETLOCK" in run("anatomy", "hind", "fetlock").stdout


def test_the_describe_command_goes_on_after_a_file_that_it_cannot_read(tmp_path):
    (tmp_path / "rex.dcm").write_bytes(trudr_file(b""))
    (tmp_path / "readme.txt").write_text("Not an image.")
    assert "TruDR's private species “CANINE”" in run("describe", tmp_path).stdout
    result = run("describe", tmp_path / "gone.dcm", tmp_path / "rex.dcm", "--json", status=1)
    value = json.loads(result.stdout)
    [file] = value["files"]
    assert (file["kind"], file["view"]["code"], file["side"]) == ("animal", "442441009", None)
    assert len(value["unreadable"]) == 1


def test_an_empty_element_of_an_unknown_vr_says_nothing():
    content = b"\x10\x00\x01\x22LO\x04\x00Dog " + b"\x10\x00\x92\x22ZZ\x00\x00"
    dataset = pydicom.filereader.read_dataset(BytesIO(content), False, True)
    assert summary(vet.describe(dataset)) == summary(vet.describe(dataset[:0x00102292]))
