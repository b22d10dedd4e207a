"""DICOM values as people write them. A value that makes no sense is shown as it came."""

import re
import time

from markupsafe import Markup, escape
from pydicom.config import IGNORE
from pydicom.uid import UID

from filmroom.archive.flags import FlagKind
from filmroom.capture.patient import species_of
from filmroom.dicom.values import number_key, time_key
from filmroom.words import counted, day_text

_AGE_UNITS = {"D": "day", "W": "week", "M": "month", "Y": "year"}
_SEXES = {"M": "Male", "F": "Female", "O": "Other"}
_NEUTERED = {"ALTERED": "Yes", "UNALTERED": "No"}
_SIDES = {"L": "Left", "R": "Right", "B": "Both sides", "U": ""}
_FLAG_TITLES = {
    FlagKind.IDENTITY: "Check who this patient is",
    FlagKind.CONFLICT: "Sent twice, with differences",
    FlagKind.REUSED_UID: "An identifier was used twice",
    FlagKind.INCOMPLETE: "Arrived incomplete",
    FlagKind.RETURNED: "Deleted, and sent again",
    FlagKind.CHARSET: "Letters may be wrong",
    FlagKind.ODD_VALUE: "Unusual value",
}


def sentence(text: str) -> str:
    first_word = text.partition(" ")[0]
    # A host name or a path must keep its spelling.
    start = text[:1].upper() if first_word.isalpha() else text[:1]
    return start + text[1:] + ("" if text.endswith((".", "?")) else ".")


def with_commands(text: str) -> Markup:
    """A message is worded for a terminal too, where a command stands in backticks."""
    return Markup(re.sub(r"`(filmroom [^`]+)`", r"<code>\1</code>", str(escape(text))))


def study_label(text: str) -> str:
    """A label that was stored with its date first, as in `2026-03-16 Thorax`."""
    return re.sub(
        r"^([0-9]{4})-([0-9]{2})-([0-9]{2})\b", lambda at: day_text("".join(at.groups())), text
    )


def clock(text: str) -> str:
    return f"{key[:2]}:{key[2:4]}" if (key := time_key(text)) else text


def moment(seconds: float) -> str:
    """In the server's time zone, which is the practice's."""
    local = time.localtime(seconds)
    return f"{day_text(time.strftime('%Y%m%d', local))}, {time.strftime('%H:%M:%S', local)}"


def age(text: str) -> str:
    match = re.fullmatch(r"([0-9]{1,3})([DWMY])", text)
    return counted(int(match[1]), _AGE_UNITS[match[2]]) if match else text


def weight(text: str) -> str:
    if (kilograms := number_key(text)) is None:
        return text
    # Devices write 0 when nobody entered a weight.
    return f"{kilograms:g} kg" if kilograms else ""


def sex(text: str) -> str:
    return _SEXES.get(text, text)


def common_name(species: str) -> str:
    known = species_of(species)
    return known.name if known else species


def neutered(text: str) -> str:
    return _NEUTERED.get(text, text)


def side(text: str) -> str:
    return _SIDES.get(text, text)


def uid_name(uid: str) -> str:
    return UID(uid, validation_mode=IGNORE).name.replace(" Storage", "")


def field_name(field: str) -> str:
    return {"animal_name": "Name", "neutered": "Neutering"}.get(field, field.capitalize())


def flag_title(kind: FlagKind) -> str:
    return _FLAG_TITLES.get(kind, "Note")


FILTERS = (
    sentence,
    with_commands,
    counted,
    study_label,
    clock,
    moment,
    age,
    weight,
    sex,
    common_name,
    neutered,
    side,
    uid_name,
    field_name,
    flag_title,
)
