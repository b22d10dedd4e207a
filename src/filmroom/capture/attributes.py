"""Attributes by keyword, where a value that is not known is left out or empty as its type asks."""

from typing import Any

from pydicom.datadict import dictionary_VR
from pydicom.dataset import Dataset

Attributes = dict[str, Any]

# Type 2 in a DX image: present even when empty.
_ALWAYS = """
    PatientName PatientID PatientBirthDate PatientSex StudyDate StudyTime StudyID AccessionNumber
    ReferringPhysicianName AnatomicRegionSequence DetectorType PositionerType
    AcquisitionContextSequence
""".split()  # noqa: SIM905
_OF_AN_ANIMAL = """
    PatientSexNeutered PatientBreedDescription PatientBreedCodeSequence BreedRegistrationSequence
    ResponsiblePerson ResponsibleOrganization
""".split()  # noqa: SIM905


def to_dataset(attributes: Attributes) -> Dataset:
    dataset = Dataset()
    for keyword in _ALWAYS + _OF_AN_ANIMAL * bool(attributes.get("PatientSpeciesDescription")):
        setattr(dataset, keyword, None)
    for keyword, value in attributes.items():
        if value is not None and value != "":
            setattr(dataset, keyword, _written(value, dictionary_VR(keyword)))
    return dataset


def _written(value: Any, vr: str) -> Any:
    if isinstance(value, tuple):
        return [_written(part, vr) for part in value]
    if isinstance(value, float | int) and vr in ("DS", "IS"):
        return f"{value:.10g}"
    return value


def item(**attributes: object) -> Dataset:
    dataset = Dataset()
    for keyword, value in attributes.items():
        setattr(dataset, keyword, value)
    return dataset
