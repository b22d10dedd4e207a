"""What Filmroom has understood of a study's animal, and corrections of it."""

import datetime
from typing import Literal

from fastapi import Request
from pydantic import BaseModel, Field

from filmroom.archive.accounts import Role
from filmroom.archive.animals import Known
from filmroom.web.access import allow
from filmroom.web.api.routing import Body, new_router
from filmroom.web.site import CurrentSite, name_of
from filmroom.workflows.studies import get_study

router = new_router("studies")


class Fact(BaseModel):
    text: str
    source: Literal["standard", "private", "inferred", "corrected", "order"]
    origin: str


class Correction(BaseModel):
    subject: str = Field(description="The key of the patient, or of an image.")
    field: str
    text: str | None
    author: str
    made_at: datetime.datetime


class Animal(BaseModel):
    """All empty for a patient who is not known to be an animal."""

    patient: dict[str, Fact] = Field(
        description="Of animal_name, species, breed, sex, neutered, owner and microchip."
    )
    images: dict[str, dict[str, Fact]] = Field(
        description="Of anatomy, limb, side, view and modifiers, by image key."
    )
    notes: list[str] = Field(description="What was left open, and why.")
    corrections: list[Correction]


class Corrections(Body):
    """An empty text says that it is not known; null goes back to what the files say."""

    patient: dict[str, str | None] = Field({})
    images: dict[str, dict[str, str | None]] = Field({})


def _facts(known: dict[str, Known]) -> dict[str, Fact]:
    return {name: Fact.model_validate(one._asdict()) for name, one in known.items()}


@router.get("/studies/{study_key}/animal")
@allow(Role.VIEWER)
def get_animal(site: CurrentSite, study_key: str) -> Animal:
    animal = site.archive.animals.of_study(study_key)
    subjects = [get_study(site.archive, study_key).facts["patient_key"], *animal.images]
    return Animal(
        patient=_facts(animal.facts),
        images={key: _facts(facts) for key, facts in animal.images.items() if facts},
        notes=animal.notes,
        corrections=[Correction(**vars(one)) for one in site.archive.animals.history(subjects)],
    )


@router.patch("/studies/{study_key}/animal")
@allow(Role.CLINICIAN)
def correct_animal(
    request: Request, site: CurrentSite, study_key: str, corrections: Corrections
) -> Animal:
    """Everyday words are understood. The stored files do not change."""
    site.desk.correct_animal(study_key, corrections.patient, corrections.images, name_of(request))
    return get_animal(site, study_key)
