"""The series that an image was corrected with, and Siemens' blocks (sections 2.2 and 2.3)."""

from dataclasses import dataclass
from datetime import datetime, timezone
from enum import StrEnum
from typing import Self

from pydicom.dataset import Dataset

from filmroom.dicom.codes import OLD_SNOMED_SCHEMES, Code
from filmroom.pet import private
from filmroom.pet.series.clock import date_time_of
from filmroom.pet.series.finding import PET_IMAGE
from filmroom.pet.statement import values
from filmroom.pet.statement.kinds import CT_IMAGE

SAME_ANATOMY = Code("122401", "DCM", "Same Anatomy")
FOR_ATTENUATION = Code("122403", "DCM", "For Attenuation Correction")


@dataclass(frozen=True, slots=True)
class RelatedSeries:
    """With neither purpose, the reason for the link is another, or is not known."""

    study_uid: str
    series_uid: str
    for_attenuation: bool
    same_anatomy: bool

    @classmethod
    def read(cls, item: Dataset) -> Self:
        purposes = {
            code.value
            for code in values.codes(item, "PurposeOfReferenceCodeSequence")
            # The statement prints SRT, by mistake, and scanners may follow it.
            if code.scheme == "DCM" or code.scheme in OLD_SNOMED_SCHEMES
        }
        return cls(
            values.text(item, "StudyInstanceUID"),
            values.text(item, "SeriesInstanceUID"),
            FOR_ATTENUATION.value in purposes,
            SAME_ANATOMY.value in purposes,
        )


class TableMotion(StrEnum):
    CONTINUOUS = "DYNAMIC"
    STEP_AND_SHOOT = "STATIC"


@dataclass(frozen=True, slots=True, kw_only=True)
class SiemensBlocks:
    """`SIEMENS MED PT` and `SIEMENS MED PT MU MAP`."""

    registration_uid: str = ""
    decay_corrected_to: datetime | None = None
    registration: tuple[float, ...] = ()
    """The 16 numbers from CT to PET, as stored: the statement does not give their order."""
    table_motion: TableMotion | None = None
    mu_map_source_class: str = ""
    mu_map_series_uid: str = ""

    @property
    def mu_map_source(self) -> str:
        return {CT_IMAGE: "CT", PET_IMAGE: "PET"}.get(self.mu_map_source_class, "")

    @classmethod
    def read(cls, dataset: Dataset, zone: timezone | None) -> Self | None:
        matrix = private.SIEMENS_REGISTRATION_MATRIX.numbers(dataset)
        blocks = cls(
            registration_uid=private.SIEMENS_REGISTRATION_UID.text(dataset),
            decay_corrected_to=date_time_of(private.SIEMENS_DECAY_DATETIME.text(dataset), zone),
            registration=matrix if len(matrix) == 16 else (),
            table_motion=values.term(TableMotion, private.SIEMENS_TABLE_MOTION.text(dataset)),
            mu_map_source_class=private.SIEMENS_MU_MAP_SOURCE.text(dataset),
            mu_map_series_uid=private.SIEMENS_MU_MAP_SERIES.text(dataset),
        )
        return None if blocks == cls() else blocks
