"""Whether a value may be written under its VR (PS3.5 table 6.2-1)."""

import re

from pydicom import config
from pydicom.datadict import dictionary_has_tag, dictionary_VM
from pydicom.dataelem import DataElement
from pydicom.valuerep import STR_VR, validate_value

from filmroom.dicom import uids
from filmroom.dicom.values import date_key
from filmroom.sr.attributes import element_values

_CONTROL_IN_LINE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_CONTROL_IN_TEXT = re.compile("[\x00-\x08\x0b\x0e-\x1f\x7f-\x9f\ud800-\udfff]")
_TIME = r"([01][0-9]|2[0-3])([0-5][0-9]([0-5][0-9](\.[0-9]{1,6})?)?)?"
_FORMS = {
    "DA": (re.compile("[0-9]{8}"), "a date as YYYYMMDD"),
    "TM": (re.compile(_TIME), "a time as HHMMSS"),
    "DT": (
        re.compile(rf"[0-9]{{4}}([0-9]{{2}}([0-9]{{2}}({_TIME})?)?)?([+-][01][0-9][0-5][0-9])?"),
        "a date and time as YYYYMMDDHHMMSS",
    ),
}
_MAX_CHARACTERS = {"SH": 16, "CS": 16, "DS": 16, "IS": 12, "LO": 64, "ST": 1024, "LT": 10240}
ENUMERATED = {"PatientSex": ("M", "F", "O"), "PatientSexNeutered": ("ALTERED", "UNALTERED")}


def value_fault(element: DataElement) -> str:
    """What is wrong with a standard element that is no sequence, or nothing."""
    if element.VR == "SQ" or not dictionary_has_tag(element.tag):
        return ""
    values = element_values(element)
    if len(values) > 1 and dictionary_VM(element.tag) == "1":
        return "has several values, or a backslash"
    for value in values:
        if element.keyword == "PregnancyStatus" and value not in (1, 2, 3, 4):
            return f"{value!r} is not one of 1, 2, 3, 4"
        if element.VR in STR_VR and (fault := _text_fault(element, str(value))):
            return f"{str(value)[:70]!r} {fault}"
        try:
            validate_value(element.VR, str(value) if element.VR in STR_VR else value, config.RAISE)
        except ValueError:
            return f"{str(value)[:70]!r} is not a valid {element.VR} value"
    return ""


def _text_fault(element: DataElement, text: str) -> str:
    vr = element.VR
    if found := (_CONTROL_IN_TEXT if vr in ("UT", "LT", "ST") else _CONTROL_IN_LINE).search(text):
        return f"holds the control character U+{ord(found[0]):04X}"
    if len(text) > _MAX_CHARACTERS.get(vr, len(text)):
        return f"is longer than {_MAX_CHARACTERS[vr]} characters"
    if vr in _FORMS:
        form, wanted = _FORMS[vr]
        digits = re.split("[+-]", text)[0][:8]
        # Years such as 9999 stand for "not known".
        is_real = vr == "TM" or (
            digits[:1] in "12" and date_key(digits + "0101"[len(digits) - 4 :])
        )
        if not form.fullmatch(text) or not is_real:
            return f"is not {wanted}"
    if vr == "UI" and not uids.is_well_formed(text):
        return "is not a UID"
    if vr == "PN" and any(group.count("^") > 4 for group in text.split("=")):
        return "has more than five parts"
    if text not in ENUMERATED.get(element.keyword, (text,)):
        return f"is not one of {', '.join(ENUMERATED[element.keyword])}"
    return ""
