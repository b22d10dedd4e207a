"""One typed value to its DICOM text. Each reader raises `ValueError`, with the fix."""

import re
from collections.abc import Callable
from datetime import date
from functools import cache

from pydantic import TypeAdapter, ValidationError
from pydicom.datadict import dictionary_VR

from filmroom.capture import CaptureError, Patient, facts
from filmroom.dicom import uids
from filmroom.dicom.values import fold
from filmroom.tabular.dates import Dates, read_time
from filmroom.vet.species import HUMAN
from filmroom.workflows.orders.fields import BY_NAME

# Defined terms of PS3.3 C.7.3.1.1.1 under which a device asks for its worklist.
MODALITIES = {
    "DX": "Digital radiography",
    "CR": "Computed radiography",
    "IO": "Intra-oral radiography",
    "PX": "Panoramic X-ray",
    "US": "Ultrasound",
    "CT": "Computed tomography",
    "MR": "Magnetic resonance",
    "PT": "Positron emission tomography",
    "NM": "Nuclear medicine",
    "RF": "Fluoroscopy",
    "XA": "Angiography",
    "MG": "Mammography",
    "ES": "Endoscopy",
    "XC": "Photography",
    "ECG": "Electrocardiography",
    "OT": "Other",
}
_RARE_MODALITIES = """
    AR AU BDUS BI BMD CFM DG DMS DOC EEG EMG EOG EPS GM HD IOL IVOCT IVUS KER LEN LS OAM OCT OP OPM
    OPT OPTBSV OPTENF OPV OSS PA POS RESP RG RTIMAGE RTPLAN SC SM SRF TG VA
"""
_MODALITY_WORDS = {
    "DX": "dr xr xray radiograph radiography rontgen",
    "US": "echo sono",
    "MR": "mri mrt",
    "PT": "pet petct",
    "PX": "opg panoramic",
    "CT": "cbct",
}
PRIORITIES = ("ROUTINE", "STAT", "HIGH", "MEDIUM", "LOW")
_ALTERED = "neutered|spayed|castrated|desexed|altered|kastriert"
_UNALTERED = "intact|entire|unaltered"
# A sex, and what it says of neutering.
_SEXES = {
    ("M", ""): "m|male|man|mannlich|macho",
    ("F", ""): "f|female|w|woman|weiblich|femelle|hembra|mare|filly|bitch",
    ("O", ""): "o|other|d|divers",
    ("", ""): "u|unknown|na|",
    ("M", "ALTERED"): f"mn|nm|mc|cm|mk|gelding|steer|wether|m(ale)?({_ALTERED})|({_ALTERED})male",
    ("F", "ALTERED"): f"fs|sf|fn|nf|wk|f(emale)?({_ALTERED})|({_ALTERED})female",
    ("M", "UNALTERED"): f"mi|me|stallion|colt|bull|m(ale)?({_UNALTERED})|({_UNALTERED})male",
    ("F", "UNALTERED"): f"fi|fe|f(emale)?({_UNALTERED})|({_UNALTERED})female",
}
_NEUTERED = {
    "ALTERED": f"yes|y|true|1|x|ja|oui|si|{_ALTERED}",
    "UNALTERED": f"no|n|false|0|nein|non|{_UNALTERED}",
    "": "u|unknown|na|",
}
_POUND = 0.45359237
_UNITS: dict[str, float] = {
    **dict.fromkeys(("kgs", "kilos", "kilograms"), 1.0),
    **dict.fromkeys(("g", "grams"), 0.001),
    **dict.fromkeys(("lb", "lbs", "pounds"), _POUND),
    "oz": _POUND / 16,
}
_kilograms = facts.quantity(0.001, 10_000, "kg", **_UNITS)
_TEXTS = {"SH": facts.ShortText, "PN": facts.Name, "LT": facts.Prose}


def bare(text: str) -> str:
    return re.sub(r"[\W_]", "", fold(text))


def read_value(name: str, text: str) -> str:
    if reader := _READERS.get(name):
        return reader(text)
    try:
        return _adapter(dictionary_VR(BY_NAME[name].keyword)).validate_python(text)
    except ValidationError as error:
        raise ValueError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None


@cache
def _adapter(vr: str) -> TypeAdapter[str]:
    return TypeAdapter(_TEXTS.get(vr, facts.Text))


def sex_and_neutering(text: str) -> tuple[str, str]:
    for meaning, words in _SEXES.items():
        if re.fullmatch(words, bare(text)):
            return meaning
    raise ValueError("write male, female or other, or a form such as MN or female spayed")


def _neutered(text: str) -> str:
    for meaning, words in _NEUTERED.items():
        if re.fullmatch(words, bare(text)):
            return meaning
    raise ValueError("write yes or no")


def _birth_date(text: str) -> str:
    if (day := Dates(past=True).read(text)[0]) > date.today():
        raise ValueError("it lies in the future")
    return f"{day:%Y%m%d}"


def _weight(text: str) -> str:
    # Practice software writes 0 when nobody has weighed the patient.
    return "" if re.fullmatch(r"(0[.,]?0*|-) ?[a-z]*", text) else f"{_kilograms(text):.6g}"


def _modality(text: str) -> str:
    word = bare(text)
    for term in (*MODALITIES, *_RARE_MODALITIES.split()):
        spellings = [term.lower(), bare(MODALITIES.get(term, term))]
        if word in (*spellings, *_MODALITY_WORDS.get(term, "").split()):
            return term
    raise ValueError(f"it is not a modality; choose from {', '.join(MODALITIES)}")


def split_stations(text: str) -> list[str]:
    return [title.strip() for title in re.split(r"[\\,;|]", text) if title.strip()]


def _stations(text: str) -> str:
    titles = split_stations(text)
    if not all(re.fullmatch("[ -~]{1,16}", title) for title in titles):
        raise ValueError("name a saved device, or an AE title of up to 16 plain characters")
    return "\\".join(dict.fromkeys(titles))


def _priority(text: str) -> str:
    word = bare(text).upper()
    term = {"URGENT": "HIGH", "EMERGENCY": "STAT", "NORMAL": "ROUTINE"}.get(word, word)
    if term not in PRIORITIES:
        raise ValueError(f"choose from {', '.join(PRIORITIES).lower()}")
    return term


def _role(text: str) -> str:
    try:
        return Patient(role=text).role or ""
    except CaptureError as error:
        raise ValueError(str(error).rpartition(": ")[2]) from None


def _uid(text: str) -> str:
    if not uids.is_well_formed(text):
        raise ValueError("it is not a valid UID; leave it empty to get one")
    return text


def is_human(species: str) -> bool:
    return bare(species) in HUMAN


_READERS: dict[str, Callable[[str], str]] = {
    "birth_date": _birth_date,
    "sex": lambda text: sex_and_neutering(text)[0],
    "neutered": _neutered,
    "weight": _weight,
    "modality": _modality,
    "station": _stations,
    "date": lambda text: f"{Dates().read(text)[0]:%Y%m%d}",
    "time": lambda text: f"{read_time(text):%H%M%S}",
    "priority": _priority,
    "owner_role": _role,
    "study_uid": _uid,
}
