"""Finding studies, and what they hold."""

import datetime
from dataclasses import asdict
from typing import Annotated, Self

from fastapi import Query
from pydantic import BaseModel, Field

from filmroom.archive.accounts import Role
from filmroom.archive.queries import StoredInstance
from filmroom.conformance import Severity
from filmroom.dicom.values import date_key
from filmroom.web.access import allow
from filmroom.web.api.routing import new_router
from filmroom.web.site import CurrentSite
from filmroom.workflows import studies
from filmroom.workflows.conformance import check_study

router = new_router("studies")


def _day(text: str) -> datetime.date | None:
    return datetime.date.fromisoformat(key) if (key := date_key(text)) else None


class Patient(BaseModel):
    key: str = Field(description="Names the patient here. Several patients may share one ID.")
    id: str
    name: str = Field(description="As in DICOM: Family^Given.")
    birth_date: datetime.date | None
    sex: str
    species: str = Field(description="As sent or corrected; see the study's `animal`.")
    breed: str
    responsible_person: str


class Flag(BaseModel):
    kind: str
    detail: str
    needs_review: bool


class Study(BaseModel):
    key: str = Field(description="Names the study here. Devices reuse UIDs.")
    uid: str
    patient: Patient
    date: datetime.date | None = Field(description="Null if none, or no valid one, was sent.")
    time: str = Field(description="As in DICOM: HHMMSS.")
    description: str
    accession_number: str
    modalities: list[str]
    instance_count: int
    flags: list[Flag]

    @classmethod
    def of(cls, study: studies.Study, **more: object) -> Self:
        facts = study.facts
        patient = Patient(
            key=facts["patient_key"],
            id=facts["PatientID"],
            name=facts["PatientName"],
            birth_date=_day(facts["PatientBirthDate"]),
            sex=facts["PatientSex"],
            species=facts["PatientSpeciesDescription"],
            breed=facts["PatientBreedDescription"],
            responsible_person=facts["ResponsiblePerson"],
        )
        return cls(
            key=study.key,
            uid=facts["StudyInstanceUID"],
            patient=patient,
            date=_day(facts["StudyDate"]),
            time=facts["StudyTime"],
            description=facts["StudyDescription"],
            accession_number=facts["AccessionNumber"],
            modalities=[one for one in facts["ModalitiesInStudy"].split("\\") if one],
            instance_count=study.served_count,
            flags=[Flag(kind=k, detail=d, needs_review=k.needs_review) for k, d in study.flags],
            **more,
        )


class StudyPage(BaseModel):
    studies: list[Study]
    total: int
    page: int
    last_page: int


class Instance(BaseModel):
    key: str = Field(description="Names this version of it.")
    uid: str
    sop_class: str
    transfer_syntax: str
    number: str
    frames: int = Field(description="0 if it is not an image.")
    size: int = Field(description="Of its data set, in bytes.")
    replaced: bool = Field(description="Another version is served in its place.")

    @classmethod
    def of(cls, instance: StoredInstance) -> Self:
        return cls(
            key=studies.image_key(instance),
            uid=instance.sop_instance,
            sop_class=instance.sop_class,
            transfer_syntax=instance.transfer_syntax,
            number=instance.number,
            frames=instance.frames,
            size=instance.length,
            replaced=not instance.served,
        )


class Series(BaseModel):
    uid: str
    number: str
    modality: str
    description: str
    instances: list[Instance]


class WholeStudy(Study):
    series: list[Series]


@router.get("/studies")
@allow(Role.VIEWER)
def search_studies(
    site: CurrentSite,
    q: Annotated[str, Query(description="Words of a name, owner, ID or accession number.")] = "",
    since: datetime.date | None = None,
    until: datetime.date | None = None,
    modality: str = "",
    species: Annotated[str, Query(description="In any usual word: dog, canine, chien.")] = "",
    anatomy: Annotated[str, Query(description="Such as thorax or hock.")] = "",
    patient: Annotated[str, Query(description="A patient's key, for their timeline.")] = "",
    page: Annotated[int, Query(ge=1)] = 1,
) -> StudyPage:
    """Newest first, 25 to a page. A page past the last is empty."""
    search = studies.Search(
        text=q,
        since=since,
        until=until,
        modality=modality,
        species=species,
        anatomy=anatomy,
        patient_key=patient,
    )
    found = studies.search_studies(site.archive, search, page)
    listed = [Study.of(study) for study in found.studies if found.number == page]
    return StudyPage(studies=listed, total=found.total, page=page, last_page=found.last)


@router.get("/studies/{study_key}")
@allow(Role.VIEWER)
def get_study(site: CurrentSite, study_key: str) -> WholeStudy:
    study = studies.get_study(site.archive, study_key)
    all_series = [
        Series(
            uid=one.facts["SeriesInstanceUID"],
            number=one.facts["SeriesNumber"],
            modality=one.facts["Modality"],
            description=one.facts["SeriesDescription"],
            instances=[Instance.of(held) for held in (*one.images, *one.documents, *one.replaced)],
        )
        for one in studies.get_series(site.archive, study_key)
    ]
    return WholeStudy.of(study, series=all_series)


class ConformanceFinding(BaseModel):
    severity: Severity
    tag: str | None = Field(description="Such as 00100040.")
    path: str
    message: str
    section: str
    instances: list[str] = Field(description="The keys of those that have it.")


@router.get("/studies/{study_key}/conformance")
@allow(Role.VIEWER)
def check_conformance(site: CurrentSite, study_key: str) -> list[ConformanceFinding]:
    """Where the study's instances depart from the standard, as `filmroom validate` finds it."""
    studies.get_study(site.archive, study_key)
    return [
        ConformanceFinding(
            **asdict(finding) | {"tag": None if finding.tag is None else f"{finding.tag:08X}"},
            instances=list(map(studies.image_key, instances)),
        )
        for series in check_study(site.archive, study_key)
        for finding, instances in series.findings.items()
    ]
