"""What is put back or put in: an animal's species, PET's private values, and the record."""

import struct
from collections import defaultdict

from pydicom.datadict import keyword_dict

from filmroom import __version__, vet
from filmroom.deid.cleaning import Cleaner
from filmroom.deid.profile import Options, tags
from filmroom.deid.writing import Pieces, in_order
from filmroom.dicom.codes import Code
from filmroom.dicom.tree import Item
from filmroom.dicom.values import number_key
from filmroom.pet.series.attributes import PRIVATE, WANTED, from_scan
from filmroom.vet.description import Source

Elements = dict[int, Pieces]

# PS3.16 CID 7050.
_BASIC = Code("113100", "DCM", "Basic Application Confidentiality Profile")
_GRAPHICS = Code("113103", "DCM", "Clean Graphics Option")
_CONTENT = Code("113104", "DCM", "Clean Structured Content Option")
_DATES = Code("113107", "DCM", "Retain Longitudinal Temporal Information Modified Dates Option")
_CHARACTERISTICS = Code("113108", "DCM", "Retain Patient Characteristics Option")
_SAFE_PRIVATE = Code("113111", "DCM", "Retain Safe Private Option")

_SPECIES, _SPECIES_CODE = (
    keyword_dict[f"PatientSpecies{k}"] for k in ("Description", "CodeSequence")
)
_BREED, _BREED_CODE = (keyword_dict[f"PatientBreed{k}"] for k in ("Description", "CodeSequence"))
_OF_EVERY_ANIMAL = """PatientBreedDescription PatientBreedCodeSequence BreedRegistrationSequence
    ResponsiblePerson ResponsibleOrganization PatientSexNeutered"""
_CHARACTERISTICS_SEQUENCE = keyword_dict["PrivateDataElementCharacteristicsSequence"]
_BLOCK = 0x10


def restate_species(
    elements: Elements, cleaner: Cleaner, said: vet.Description, options: Options
) -> list[str]:
    """An animal must not pass for a person, whose formulas differ. Returns notes for the record."""
    if not options.keep_characteristics:
        # Any of them, even empty, would make a person an animal that lacks its species.
        for tag in {_SPECIES, _SPECIES_CODE} | tags(_OF_EVERY_ANIMAL):
            elements.pop(tag, None)
    if not said.is_animal:
        return []
    notes = []
    for fact, tag, code in (
        (said.species, _SPECIES, _SPECIES_CODE),
        (said.breed, _BREED, _BREED_CODE),
    ):
        if not (options.keep_characteristics and fact):
            continue
        # Only a term of Filmroom's own tables has a code.
        if fact.code or not cleaner.identity.is_in(fact.text):
            if fact.source is not Source.STANDARD:
                notes = ["Species or breed is taken from attributes that were removed"]
                elements.pop(code, None)
            if fact.source is not Source.STANDARD or tag in elements:
                elements[tag] = cleaner.text(tag, fact.text[:64])
    is_named = options.keep_characteristics and said.species
    if not (is_named and elements.keys() & {_SPECIES, _SPECIES_CODE}):
        elements[_SPECIES] = cleaner.text(_SPECIES, "Animal")
    for tag, empty in cleaner.texts(dict.fromkeys(_OF_EVERY_ANIMAL.split(), "")).items():
        elements.setdefault(tag, empty)
    return notes


def pet_values(root: Item, cleaner: Cleaner, options: Options) -> Elements:
    """The private values that an SUV needs, declared as safe (PS3.3 C.12.1.1.7)."""
    wanted = (one for one in root.elements if one.tag in WANTED and one.items is None)
    found = from_scan({one.tag: root.read(one.start, min(one.length, 256)) for one in wanted})
    elements: Elements = {}
    blocks: dict[tuple[int, str], list[int]] = defaultdict(list)
    for keyword, (private, _, _) in PRIVATE.items():
        text = found.get(keyword, "")
        if private.vr == "DT":
            text = cleaner.shift.of(b"DT", text) if options.shift_dates else ""
        elif not options.keep_characteristics or number_key(text) is None:
            text = ""
        if text:
            creator, tag = (private.group << 16 | n for n in (_BLOCK, _BLOCK << 8 | private.offset))
            elements[creator] = cleaner.text(creator, private.creator)
            elements[tag] = cleaner.text(tag, text, private.vr.encode())
            blocks[private.group, private.creator].append(private.offset)
    if blocks:
        items = [_declaration(cleaner, *block, offsets) for block, offsets in blocks.items()]
        elements[_CHARACTERISTICS_SEQUENCE] = cleaner.writer.sequence(
            _CHARACTERISTICS_SEQUENCE, items
        )
    return elements


def _declaration(cleaner: Cleaner, group: int, creator: str, offsets: list[int]) -> Pieces:
    item = cleaner.texts(
        {"PrivateCreatorReference": creator, "BlockIdentifyingInformationStatus": "MIXED"}
    )
    numbers = {"PrivateGroupReference": [group], "NonidentifyingPrivateElements": sorted(offsets)}
    for keyword, values in numbers.items():
        tag = keyword_dict[keyword]
        item[tag] = cleaner.writer.value(tag, b"US", struct.pack(f"<{len(values)}H", *values))
    return in_order(item)


def record(
    elements: Elements, cleaner: Cleaner, options: Options, notes: list[str], *, is_clean: bool
) -> Elements:
    applied = {
        _BASIC: True,
        _GRAPHICS: keyword_dict["GraphicAnnotationSequence"] in elements,
        _CONTENT: keyword_dict["ContentSequence"] in elements,
        _DATES: options.shift_dates,
        _CHARACTERISTICS: options.keep_characteristics,
        _SAFE_PRIVATE: _CHARACTERISTICS_SEQUENCE in elements,
    }
    method = [f"Filmroom {__version__}, PS3.15 2026c Basic Profile", "Pixels are unchanged", *notes]
    added = cleaner.texts(
        {
            "PatientIdentityRemoved": "YES" if is_clean else "NO",
            "DeidentificationMethod": "\\".join(method),
            "LongitudinalTemporalInformationModified": "MODIFIED"
            if options.shift_dates
            else "REMOVED",
        }
    )
    codes = [in_order(cleaner.texts(code.keywords())) for code, used in applied.items() if used]
    tag = keyword_dict["DeidentificationMethodCodeSequence"]
    return added | {tag: cleaner.writer.sequence(tag, codes)}
