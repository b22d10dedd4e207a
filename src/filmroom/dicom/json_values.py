"""One attribute as a member of a DICOM JSON object (PS3.18 section F.2), such as
`"00100020":{"vr":"LO","Value":["7"]}`. Whatever a device wrote, the result is valid JSON."""

import math
import struct
from base64 import b64encode
from collections.abc import Callable, Iterable, Mapping
from json.encoder import encode_basestring as _string

NUMBER_FORMATS = {"AT": "HH"} | dict(
    zip(("US", "SS", "UL", "SL", "UV", "SV", "FL", "FD"), "HhIiQqfd", strict=True)
)
# In these a backslash is a character, and leading spaces count.
_SINGLE_VALUED = frozenset({"LT", "ST", "UT", "UR"})
_NAME_GROUPS = ("Alphabetic", "Ideographic", "Phonetic")
# JavaScript rounds whole numbers beyond this.
_MAX_EXACT = 2**53
_NOT_FINITE = {"nan": '"NaN"', "inf": '"Infinity"', "-inf": '"-Infinity"'}


def json_object(members: Mapping[int, str]) -> str:
    return "{" + ",".join([members[tag] for tag in sorted(members)]) + "}"


def text_member(tag: int, vr: str, text: str) -> str:
    """For decoded text, with a backslash between values. A binary number may be given as text."""
    if not (text := text.rstrip(" \0")):
        return _member(tag, vr, ())
    if vr in _SINGLE_VALUED:
        return _member(tag, vr, [_string(text)])
    write = _WRITERS.get(vr, _string)
    if "\\" not in text:  # as most are
        return _member(tag, vr, [write(text.lstrip(" \0"))])
    values = (value.strip(" \0") for value in text.split("\\"))
    return _member(tag, vr, [write(value) if value else "null" for value in values])


def uid_member(tag: int, uid: str) -> str:
    """One value, even if a device put a backslash in it: it is the key to the object."""
    return _member(tag, "UI", [_string(uid)] if uid else ())


def binary_member(tag: int, vr: str, value: bytes) -> str:
    """For a value in little-endian order."""
    if not value:
        return _member(tag, vr, ())
    if vr in NUMBER_FORMATS:
        layout = "<" + NUMBER_FORMATS[vr]
        if len(value) % struct.calcsize(layout) == 0:
            write: Callable[..., str] = _tag if vr == "AT" else _binary_number
            return _member(tag, vr, [write(*one) for one in struct.iter_unpack(layout, value)])
        vr = "UN"
    return f'"{tag:08X}":{{"vr":"{vr}","InlineBinary":"{b64encode(value).decode()}"}}'


def bulk_member(tag: int, vr: str, uri: str) -> str:
    return f'"{tag:08X}":{{"vr":"{vr}","BulkDataURI":{_string(uri)}}}'


def sequence_member(tag: int, objects: Iterable[str]) -> str:
    return _member(tag, "SQ", objects)


def _member(tag: int, vr: str, values: Iterable[str]) -> str:
    if listed := ",".join(values):
        return f'"{tag:08X}":{{"vr":"{vr}","Value":[{listed}]}}'
    return f'"{tag:08X}":{{"vr":"{vr}"}}'


def _name(text: str) -> str:
    groups = zip(_NAME_GROUPS, (group.strip(" ") for group in text.split("=", 2)), strict=False)
    named = ",".join(f'"{name}":{_string(group)}' for name, group in groups if group)
    return f"{{{named}}}" if named else "null"


def _decimal(text: str) -> str:
    """Devices put decimals in IS, and commas in both. Text that is no number makes clients fail."""
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return "null"
    if "_" in text or not math.isfinite(number):  # Python reads 1_0 as 10
        return "null"
    return repr(int(number) if number.is_integer() and abs(number) <= _MAX_EXACT else number)


def _binary_number(number: float) -> str:
    text = repr(number)
    if isinstance(number, int) and abs(number) > _MAX_EXACT:
        return f'"{text}"'
    return _NOT_FINITE.get(text, text)


def _tag(group: int, element: int) -> str:
    return f'"{group:04X}{element:04X}"'


_WRITERS = {"PN": _name, "DS": _decimal, "IS": _decimal, "US": _decimal}
