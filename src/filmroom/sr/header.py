"""The patient and study of a new report, from an instance that it is about."""

import re
from datetime import timedelta, timezone

from pydicom.dataelem import DataElement
from pydicom.dataset import Dataset

from filmroom.dicom.dataset import unconverted
from filmroom.dicom.values import date_key, name_groups, time_key
from filmroom.sr.attributes import (
    dataset_of,
    decoded,
    element_of,
    elements_in,
    make,
    nested,
    tag_of,
    text_of,
)
from filmroom.sr.value_rules import value_fault

_PATIENT_GROUP = 0x0010
_NOT_OF_THE_PATIENT = {tag_of("AnatomicalOrientationType"), tag_of("ExaminedBodyThickness")}
_ALSO_COPIED = frozenset(
    map(
        tag_of,
        """SpecificCharacterSet TimezoneOffsetFromUTC PatientIdentityRemoved DeidentificationMethod
        DeidentificationMethodCodeSequence StudyInstanceUID StudyDate StudyTime StudyID
        StudyDescription AccessionNumber IssuerOfAccessionNumberSequence ReferringPhysicianName
        ProcedureCodeSequence AdmissionID AdmittingDiagnosesDescription""".split(),  # noqa: SIM905
    )
)
_OF_THE_INSTANCE = frozenset(
    map(tag_of, ("SOPClassUID", "SOPInstanceUID", "SeriesInstanceUID", "NumberOfFrames"))
)
# However faulty these are, the report must match its images.
_IDENTITY = ("PatientName", "PatientID", "StudyInstanceUID", "SpecificCharacterSet")
# Type 2 in the Patient and General Study modules.
_ALWAYS = (
    "PatientName",
    "PatientID",
    "PatientBirthDate",
    "PatientSex",
    "StudyDate",
    "StudyTime",
    "StudyID",
    "AccessionNumber",
    "ReferringPhysicianName",
)
_SPECIES = ("PatientSpeciesDescription", "PatientSpeciesCodeSequence")
# Type 2C for an animal (C.7.1.1, C.7.2.2).
_OF_AN_ANIMAL: dict[str, object] = {
    "PatientBreedDescription": "",
    "PatientBreedCodeSequence": [],
    "BreedRegistrationSequence": [],
    "ResponsiblePerson": "",
    "ResponsibleOrganization": "",
    "PatientSexNeutered": "",
}


def _is_copied(tag: int) -> bool:
    if tag >> 16 == _PATIENT_GROUP:
        return bool(tag & 0xFFFF) and tag not in _NOT_OF_THE_PATIENT
    return tag in _ALSO_COPIED


def summary_of(instance: Dataset) -> Dataset:
    """What a report takes from an instance, decoded. Its pixels are not touched."""
    tags = [tag for tag, _ in instance.items() if _is_copied(tag) or tag in _OF_THE_INSTANCE]
    part = Dataset({tag: one for tag in sorted(tags) if (one := unconverted(instance, tag))})
    part.set_original_encoding(None, None, instance.original_character_set)
    return decoded(part)


def patient_and_study(summary: Dataset) -> Dataset:
    """Dates and times are respelled; other values that may not be written are left out."""
    copied = (_writable(element) for element in elements_in(summary) if _is_copied(element.tag))
    header = dataset_of(element for element in copied if element is not None)
    # The report chooses its own, once its text is known.
    header.pop(tag_of("SpecificCharacterSet"), None)
    if zone_of(header) is None:
        header.pop(tag_of("TimezoneOffsetFromUTC"), None)
    return header


def _writable(element: DataElement) -> DataElement | None:
    if element.keyword in _IDENTITY:
        return element
    if element.VR == "SQ":
        inner = (e for item in element.value for _, one in nested(item) for e in elements_in(one))
        return None if any(map(value_fault, inner)) or not element.value else element
    if element.is_empty:
        return None
    if not value_fault(element):
        return element
    text = str(element.value).strip()
    respelled = {"DA": date_key(text), "TM": time_key(text)[:6], "CS": text.upper()}
    mended = element_of(element.tag, element.VR, respelled.get(element.VR, ""))
    return None if mended.is_empty or value_fault(mended) else mended


def add_required(header: Dataset) -> None:
    """Adds, empty, what the standard requires even if it is not known."""
    required: dict[str, object] = dict.fromkeys(_ALWAYS, "")
    if any(header.get(keyword) for keyword in _SPECIES):
        required |= _OF_AN_ANIMAL
    if text_of(header, "ResponsiblePerson"):
        required["ResponsiblePersonRole"] = "UNKNOWN"
    for element in elements_in(make(**required)):
        header.setdefault(element.tag, element)


def zone_of(header: Dataset) -> timezone | None:
    text = text_of(header, "TimezoneOffsetFromUTC").strip()
    if not (match := re.fullmatch("([+-])([01][0-9])([0-5][0-9])", text)):
        return None
    offset = timedelta(hours=int(match[2]), minutes=int(match[3]))
    return timezone(-offset if match[1] == "-" else offset)


def is_another_patient(header: Dataset, other: Dataset) -> bool:
    """Only what both state can differ. One study has one patient, however it is spelled."""
    if text_of(header, "StudyInstanceUID") == text_of(other, "StudyInstanceUID"):
        return False
    for keyword in ("PatientID", "PatientName", "PatientBirthDate"):
        ours, theirs = (name_groups(text_of(one, keyword))[0] for one in (header, other))
        if ours and theirs and ours != theirs:
            return True
    return False
