"""Reads from a data set what the index holds of it, and notes what is wrong with it."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

from filmroom.archive import animals
from filmroom.archive.attributes import STORED, STORED_AT, Attribute, Level
from filmroom.archive.flags import Flag, FlagKind
from filmroom.dicom import uids
from filmroom.dicom.charsets import TextReader
from filmroom.dicom.elements import ascii_text
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.dicom.scan import UNDEFINED_LENGTH, Header, nested, scan
from filmroom.dicom.values import date_key, number_key
from filmroom.errors import InvalidDataError
from filmroom.limits import Limits
from filmroom.vet.clues import CLUE_TAGS, describe_scanned

_CHARSET, _SAMPLES, _PHOTOMETRIC, _LOSSY = 0x00080005, 0x00280002, 0x00280004, 0x00282110
_PIXEL_URL, _CODE_MEANING = 0x00287FE0, 0x00080104
# A device may give these as a code alone.
_CODED = {
    "PatientSpeciesDescription": nested(0x00102202, _CODE_MEANING),
    "PatientBreedDescription": nested(0x00102293, _CODE_MEANING),
}
# The first entry of a report's evidence: its series, and its instance.
_IN_EVIDENCE = nested(0x0040A375, 0x00081115)
_CITED = nested(_IN_EVIDENCE, 0x0020000E), nested(nested(_IN_EVIDENCE, 0x00081199), 0x00081155)
# The same of a presentation state, and of a mount.
_IN_SERIES = nested(0x00081115, 0x0020000E)
_CITATIONS = (
    _CITED,
    *(
        (_IN_SERIES, nested(nested(0x00081115, tag), 0x00081155))
        for tag in (0x00081140, 0x0008114A)
    ),
)
_MODIFYING_SYSTEM = nested(0x04000561, 0x04000563)
_WANTED = frozenset(
    {a.tag for a in STORED} | {_CHARSET, _SAMPLES, _PHOTOMETRIC, _LOSSY, _PIXEL_URL}
).union(_CODED.values(), CLUE_TAGS, *_CITATIONS, [_MODIFYING_SYSTEM])
_TAGS_AT = {
    level: [a.tag for a in own] + [_CODED[a.keyword] for a in own if a.keyword in _CODED]
    for level, own in STORED_AT.items()
}
_MAX_TEXT = 512
_WELL_FORMED: dict[str, Callable[[str], object]] = {
    "AS": re.compile(r"[0-9]{3}[DWMY]").fullmatch,
    "DA": lambda text: date_key(text) == text,
    "DS": re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?").fullmatch,
    "IS": re.compile(r"[+-]?[0-9]{1,10}").fullmatch,
    "TM": re.compile(r"([01][0-9]|2[0-3])([0-5][0-9](([0-5][0-9]|60)(\.[0-9]{1,6})?)?)?").fullmatch,
    "UI": uids.is_well_formed,
}


class Fidelity(IntEnum):
    """Of two versions of an instance, the newer is served unless it ranks lower here."""

    INCOMPLETE = 0
    LOSSY = 1
    LOSSLESS = 2


@dataclass(frozen=True)
class Record:
    values: dict[str, str]
    fidelity: Fidelity
    guessed_charset: str
    flags: list[Flag]
    # Of an animal, as `animals.encode` gives it.
    description: str
    # For a report of Filmroom's own: the series and instance UIDs of an image that it is about.
    cites: tuple[str, ...] = ()
    # Some archive has changed its attributes: perhaps this one.
    is_modified: bool = False
    pixel_span: range | None = None

    def columns(self, level: Level) -> dict[str, object]:
        row: dict[str, object] = {}
        for attribute in STORED_AT[level]:
            row[attribute.keyword] = text = self.values[attribute.keyword]
            if names := attribute.key_columns:
                row.update(zip(names, attribute.keys(text), strict=True))
        return row


def read_record(
    data: EncodedDataSet, *, sop_class: str, sop_instance: str, charset: str, limits: Limits
) -> Record:
    """`sop_class` and `sop_instance` are what the sender announced; the data set's own win."""
    header = scan(data, _WANTED, limits=limits)
    declared = ascii_text(header.values.get(_CHARSET, b""))
    values = dict[str, str]()
    flags, guess = [Flag(FlagKind.ODD_VALUE, one) for one in header.oddities], ""
    for level, tags in _TAGS_AT.items():
        texts, odd, guessed = _read_level(
            level, tuple(map(header.values.get, tags)), declared, charset
        )
        values.update(texts)
        flags += odd
        guess = guessed or guess
    flags += _complete_uids(values, sop_class, sop_instance)
    if guess:
        said = f"is not in the declared {declared[:64]}" if declared else "has no character set"
        flags.append(Flag(FlagKind.CHARSET, f"Its text {said}, and was read as {guess}."))
    lossy = header.values.get(_LOSSY, b"").strip() == b"01" or (
        header.pixel_length is not None and data.transfer_syntax not in uids.LOSSLESS_SYNTAXES
    )
    fidelity = Fidelity.LOSSY if lossy else Fidelity.LOSSLESS
    if _lacks_pixels(header, values):
        fidelity = Fidelity.INCOMPLETE
        detail = f"Image {values['SOPInstanceUID']} arrived without all of its pixels."
        flags.append(Flag(FlagKind.INCOMPLETE, detail))
    clues = tuple(entry for entry in header.values.items() if entry[0] in CLUE_TAGS)
    description = _described(clues, declared, charset)
    is_own = values["Manufacturer"] == "Filmroom"
    cited = (pair for pair in _CITATIONS if is_own and all(tag in header.values for tag in pair))
    cites = tuple(ascii_text(header.values[tag]) for tag in next(cited, ()))
    is_modified = _MODIFYING_SYSTEM in header.values
    return Record(
        values, fidelity, guess, flags, description, cites, is_modified, header.pixel_span
    )


@lru_cache(256)
def _described(clues: tuple[tuple[int, bytes], ...], declared: str, fallback: str) -> str:
    """The slices of a series all have the same clues."""
    return animals.encode(describe_scanned(dict(clues), TextReader(declared, fallback)))


@lru_cache(32)
def _read_level(
    level: Level, encoded: tuple[bytes | None, ...], declared: str, fallback: str
) -> tuple[Mapping[str, str], tuple[Flag, ...], str]:
    """Its values, what is odd in them, and the guessed character set. Slices share most levels."""
    found, reader = dict(zip(_TAGS_AT[level], encoded, strict=True)), TextReader(declared, fallback)
    values = {a.keyword: _text(a, found, reader) for a in STORED_AT[level]}
    return values, tuple(_odd_values(level, values)), reader.guess


def _text(attribute: Attribute, found: Mapping[int, bytes | None], reader: TextReader) -> str:
    value = found[attribute.tag] or b""
    if attribute.keyword in _CODED and not value.strip():
        value = found[_CODED[attribute.keyword]] or b""
    if not value:
        return ""
    if attribute.vr == "US":
        return str(int.from_bytes(value[:2], "little"))
    if attribute.vr == "UI":
        return ascii_text(value)[:_MAX_TEXT]
    return reader.read(value.replace(b"\0", b" ")).strip()[:_MAX_TEXT]


def _odd_values(level: Level, values: dict[str, str]) -> Iterator[Flag]:
    for attribute in STORED_AT[level]:
        text = values[attribute.keyword]
        if text and attribute.vr in _WELL_FORMED and not _WELL_FORMED[attribute.vr](text):
            # Without the value, one note covers a whole series of images.
            shown = "" if level is Level.IMAGE else f" “{text}”"
            detail = f"{attribute.keyword}{shown} is not a valid {attribute.vr} value."
            yield Flag(FlagKind.ODD_VALUE, detail)


def _complete_uids(values: dict[str, str], sop_class: str, sop_instance: str) -> Iterator[Flag]:
    for keyword, announced in (("SOPClassUID", sop_class), ("SOPInstanceUID", sop_instance)):
        if announced and values[keyword][:64] != announced[:64]:
            verb = "is not the one that was announced" if values[keyword] else "is missing"
            yield Flag(FlagKind.ODD_VALUE, f"The data set's {keyword} {verb}.")
        values[keyword] = values[keyword] or announced[:64]
        if not values[keyword]:
            raise InvalidDataError(f"it has no {keyword}")
    visit = ["PatientID", "PatientName", "StudyDate", "AccessionNumber"]
    if not (values["PatientID"] or values["PatientName"]):
        # Nothing says that two nameless images are of one patient.
        visit.append("SeriesInstanceUID" if values["SeriesInstanceUID"] else "SOPInstanceUID")
    for keyword, sources in (
        ("StudyInstanceUID", visit),
        ("SeriesInstanceUID", ("StudyInstanceUID", "Modality", "SeriesNumber")),
    ):
        if not values[keyword]:
            values[keyword] = uids.derived_uid(keyword, *(values[name] for name in sources))
            yield Flag(FlagKind.ODD_VALUE, f"{keyword} is missing; one was made up for the index.")


def _lacks_pixels(header: Header, values: dict[str, str]) -> bool:
    if not (values["Rows"] and values["BitsAllocated"]) or _PIXEL_URL in header.values:
        return False
    if header.pixel_length in (None, UNDEFINED_LENGTH):
        return header.pixel_length is None
    samples = int.from_bytes(header.values.get(_SAMPLES, b"\1")[:2], "little")
    if header.values.get(_PHOTOMETRIC, b"").strip().endswith(b"422"):
        samples = 2
    bits = float(samples)
    for keyword in ("Rows", "Columns", "BitsAllocated", "NumberOfFrames"):
        bits *= number_key(values[keyword]) or 1
    return (header.pixel_length or 0) * 8 < bits
