"""Writes a worklist answer in a character set that the device reads."""

from contextlib import suppress
from typing import NamedTuple

from filmroom.archive.devices import Device
from filmroom.dicom.charsets import ASCII, UTF_8, charset_holding, codec_for, writable_term
from filmroom.dicom.fields import Fields, texts_in
from filmroom.dicom.values import fold
from filmroom.errors import FilmroomError

# A device copies these into its images, so a changed one could name another patient.
_EXACT = ("PatientID", "IssuerOfPatientID", "AccessionNumber", "ScheduledProcedureStepID")


class Spelled(NamedTuple):
    fields: Fields
    codec: str
    # What had to be changed, if anything.
    note: str = ""


def spelled(answer: Fields, device: Device, declared: str) -> Spelled:
    """`declared` is the query's own character set."""
    if not (term := device.worklist_charset):
        with suppress(FilmroomError):
            declared = writable_term(declared or device.charset)
        return _in(charset_holding(texts_in(answer), declared)[0], answer)
    codec = codec_for(term)
    if (plain := _respelled(answer, codec)) == answer:
        return _in(term, answer)
    name = answer.get("PatientName", "")
    # The archive knows a patient by the first form of the name, whatever its accents.
    first = next(filter(None, name.split("=")), "")
    if fold(_text(first, codec)) != fold(first) or any(
        plain.get(keyword) != answer.get(keyword) for keyword in _EXACT
    ):
        return _in(UTF_8, answer, f"sent in UTF-8, as {term} cannot hold its name or numbers")
    if name:
        kept = (_text(f, codec) if f == first or _holds(f, codec) else "" for f in name.split("="))
        plain["PatientName"] = "=".join(kept).rstrip("=")
    return _in(term, plain, f"some letters were replaced, as {term} lacks them")


def _in(term: str, fields: Fields, note: str = "") -> Spelled:
    declared = {} if term == ASCII else {"SpecificCharacterSet": term}
    return Spelled(fields | declared, codec_for(term), note)


def _holds(text: str, codec: str) -> bool:
    return text.encode(codec, "replace").decode(codec) == text


def _respelled(fields: Fields, codec: str) -> Fields:
    return {
        name: _text(value, codec)
        if isinstance(value, str)
        else [_respelled(item, codec) for item in value]
        for name, value in fields.items()
    }


def _text(text: str, codec: str) -> str:
    return text if _holds(text, codec) else "".join(_letter(one, codec) for one in text)


def _letter(letter: str, codec: str) -> str:
    bare = fold(letter).upper() if letter.isupper() else fold(letter)
    if _holds(letter, codec):
        return letter
    return bare if _holds(bare, codec) and not set(bare) & set("\\^=") else "?"
