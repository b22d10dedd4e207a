"""What the header says of the patient, the study and the report's standing."""

import re

from pydicom.dataset import Dataset

from filmroom.dicom.values import display_name
from filmroom.sr.attributes import items_of, text_of
from filmroom.sr.header import zone_of
from filmroom.sr.output.wording import moment_text, time_text
from filmroom.sr.report import Report
from filmroom.sr.rules import KEY_OBJECTS
from filmroom.words import counted, day_text

Facts = list[tuple[str, str]]

_SEXES = {"M": "Male", "F": "Female", "O": "Other"}
_NEUTERING = {"ALTERED": "neutered", "UNALTERED": "intact"}


def title_of(report: Report) -> str:
    return report.root.name.meaning if report.root.name else "Report"


def _known(*facts: tuple[str, str]) -> Facts:
    return [(label, text.strip()) for label, text in facts if text.strip()]


def _described(header: Dataset, stem: str) -> str:
    codes = [text_of(code, "CodeMeaning") for code in items_of(header, f"{stem}CodeSequence")]
    return text_of(header, f"{stem}Description") or ", ".join(codes)


def _moment(header: Dataset, stem: str) -> str:
    clock = re.sub(r"\.[0-9]*$", "", text_of(header, f"{stem}Time"))
    zone = zone_of(header) if clock else None
    parts = (day_text(text_of(header, f"{stem}Date")), time_text(clock))
    return f"{', '.join(filter(None, parts))} {zone or ''}"


def patient_facts(report: Report) -> Facts:
    header = report.header
    sex, neutering = text_of(header, "PatientSex"), text_of(header, "PatientSexNeutered")
    role = text_of(header, "ResponsiblePersonRole").strip()
    return _known(
        ("Patient", display_name(text_of(header, "PatientName")) or "Not named"),
        ("Patient ID", text_of(header, "PatientID")),
        ("Species", _described(header, "PatientSpecies")),
        ("Breed", _described(header, "PatientBreed")),
        ("Sex", ", ".join(filter(None, (_SEXES.get(sex, sex), _NEUTERING.get(neutering))))),
        ("Born", day_text(text_of(header, "PatientBirthDate"))),
        (
            "Responsible" if role in ("", "UNKNOWN") else role.capitalize(),
            display_name(text_of(header, "ResponsiblePerson")),
        ),
        ("Organization", text_of(header, "ResponsibleOrganization")),
    )


def study_facts(report: Report) -> Facts:
    header = report.header
    return _known(
        ("Study", text_of(header, "StudyDescription")),
        ("Study date", _moment(header, "Study")),
        ("Accession", text_of(header, "AccessionNumber")),
        ("Referred by", display_name(text_of(header, "ReferringPhysicianName"))),
        ("Report date", _moment(header, "Content")),
    )


def draft_mark(report: Report) -> str:
    """What to stamp on a report that is not final. A key object selection is never signed."""
    if report.sop_class == KEY_OBJECTS:
        return ""
    if not report.is_verified:
        return "UNSIGNED" if report.is_complete else "UNSIGNED DRAFT"
    if not report.is_complete:
        return "INCOMPLETE"
    is_preliminary = text_of(report.header, "PreliminaryFlag").strip() == "PRELIMINARY"
    return "PRELIMINARY" if is_preliminary else ""


def notices(report: Report, given: str = "") -> list[str]:
    """What a reader must know before reading."""
    found = [given] if given else []
    if mark := draft_mark(report):
        reason = "it may still change" if report.is_verified else "nobody has signed this report"
        found.append(f"{mark}: {reason}.")
    if count := len(report.predecessors):
        earlier = "an earlier report" if count == 1 else f"{count} earlier reports"
        found.append(f"Amendment: this report amends {earlier}.")
    if count := sum(bool(item.damage) for _, item in report.root.walk()):
        found.append(f"{counted(count, 'item')} of this report could not be read in full.")
    return found


def signatures(report: Report) -> list[tuple[str, str, str]]:
    """The name, organization and time of each."""
    observers = items_of(report.header, "VerifyingObserverSequence") if report.is_verified else []
    return [
        (
            display_name(text_of(observer, "VerifyingObserverName")),
            text_of(observer, "VerifyingOrganization"),
            moment_text(re.sub(r"\.[0-9]*", "", text_of(observer, "VerificationDateTime"))),
        )
        for observer in observers
    ]
