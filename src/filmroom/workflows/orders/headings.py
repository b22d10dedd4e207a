"""What the heading of a table's column says."""

import re
from collections.abc import Sequence
from functools import cache, lru_cache

from filmroom.dicom.values import fold
from filmroom.tabular.dates import DateOrder
from filmroom.workflows.orders import fields

# Columns that are not a field by themselves.
_PARTS = {
    "family": "last name, last, surname, family name, nachname",
    "given": "first name, first, given name, forename, vorname",
    "owner_family": "owner last name, owner surname, client last name, client surname",
    "owner_given": "owner first name, client first name",
    "region": "body part, body part examined, body region, anatomy",
    "side": "laterality, seite",
    "views": "view, projection, projections",
    "weight_unit": "weight units, weight uom",
    "status": "order status",
}
# They give way to a column with a plainer heading: beside "Patient ID", "ID" is something else.
VAGUE = frozenset(
    "id name patient order orderid description study service date orderdate device "  # noqa: SIM905
    "vet veterinarian doctor physician clinician provider examtype studytype proceduretype "
    "reasonforvisit patientcode".split()
)
_UNIT = re.compile(r"(?:\bin |[\s_(\[/])(kgs?|g|lbs?|pounds|oz)\.?[)\]]?\s*$")
_REMARK = re.compile(r"[(\[](.*)[)\]]")
# With one of these as its remark, "Name" or "Date" is not the patient's or the appointment's.
_OF_ANOTHER = re.compile(
    r"\b(owner|client|vet|doctor|(tele)?phone|tel|mobile|e?mail|address|id|birth|end|created|"
    r"booked|mins?|minutes|duration|utc)\b"
)
_OF_THE_PATIENT = re.compile("^(patient|animal|pet|horse)")
_OF_THE_VISIT = re.compile("^(scheduled|appointment|appt|sps)(start)?")
_PATIENT_FIELDS = {field.name for field in fields.PATIENT} | {"family", "given"}
_AROUND_A_MOMENT = re.compile(
    "scheduled?|planned|appointment|appt|exam(ination)?|study|procedure|step|sps|visit|service|"
    "imaging|start|and|of|the"
)
_MOMENTS = {"date": "date", "day": "date", "datetime": "date", "time": "time"}
_DATE_FORMS = {
    DateOrder.DAY_FIRST: r"\b(dd?|tt|jj)\W?mm?\W?(yy|jj|aa)",
    DateOrder.MONTH_FIRST: r"\bmm?\W?dd?\W?yy",
    DateOrder.YEAR_FIRST: r"\byy(yy)?\W?mm?\W?d",
}


def _words(heading: str) -> str:
    return fold(re.sub("(?<=[a-z])(?=[A-Z])", " ", heading))


def _joined(text: str) -> str:
    text = re.sub(r"(?<![a-z])(number|num|no|nr)\b|#|nummer\b|number\b", "id", text)
    return re.sub(r"['’]s\b|[\W_]", "", text)


def plain(heading: str) -> str:
    text = _words(heading)
    return _joined(_REMARK.sub("", text) or text)


def unit_in(heading: str) -> str:
    """Of a weight. A remark that is no known unit is given too, as it may be an unknown one."""
    text = _words(heading)
    remark = match[1].strip(". ").removeprefix("in ") if (match := _REMARK.search(text)) else ""
    if re.fullmatch("optional|required|0010,1030", remark):
        remark = ""
    return remark or (match[1] if (match := _UNIT.search(text)) else "")


def date_order_in(heading: str) -> DateOrder | None:
    """As in "Date (DD/MM/YYYY)"."""
    return next((one for one, form in _DATE_FORMS.items() if re.search(form, fold(heading))), None)


@cache
def _meanings() -> dict[str, str]:
    spellings = _PARTS | {
        field.name: f"{field.keyword},{field.label},{field.synonyms}" for field in fields.ALL
    }
    return {
        plain(word): name
        for name, words in spellings.items()
        for word in (name, *filter(None, words.split(",")))
    }


@lru_cache(4096)
def meaning(heading: str) -> str:
    """A field's name, a part of one, or nothing."""
    text = _words(heading[:100])
    rest = _REMARK.sub("", text)
    if _named(_UNIT.sub("", rest)) == "weight":
        return "weight"
    if not (remark := _REMARK.search(text)):
        return _named(text)
    whole = _named(text) or _named(f"{remark[1]} {rest}")
    return whole or ("" if _OF_ANOTHER.search(remark[1]) else _named(rest))


def _named(text: str) -> str:
    word, known = _joined(text), _meanings()
    if name := known.get(word) or known.get(_OF_THE_PATIENT.sub("", word)):
        return name
    # "Appointment ID" is not the patient's.
    if (name := known.get(_OF_THE_VISIT.sub("", word), "")) and name not in _PATIENT_FIELDS:
        return name
    return _MOMENTS.get(_AROUND_A_MOMENT.sub("", word), "")


def count_known(cells: Sequence[str]) -> int:
    return len(set(map(meaning, cells)) - {""})
