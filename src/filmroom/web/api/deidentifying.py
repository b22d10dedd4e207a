"""What a de-identified download would still show, told before it is made."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Annotated

from fastapi import Depends, Query
from pydantic import BaseModel, Field

from filmroom.archive.accounts import Role
from filmroom.archive.archive import Archive
from filmroom.archive.queries import StoredInstance
from filmroom.deid import Concern, Deidentifier, Options
from filmroom.web.access import allow
from filmroom.web.api.routing import new_router
from filmroom.web.site import CurrentSite
from filmroom.workflows import downloading, studies
from filmroom.workflows.deidentifying import CleanMedium, stored_originals

router = new_router("transfers")


def _options(
    keep_characteristics: Annotated[
        bool, Query(description="Keep sex, age, size, weight, species and breed.")
    ] = False,
    shift_dates: Annotated[bool, Query(description="Move dates. An SUV needs both.")] = False,
    include_uncleanable: Annotated[bool, Query(description="Also PDFs and raw data.")] = False,
) -> Options:
    return Options(
        keep_characteristics=keep_characteristics,
        shift_dates=shift_dates,
        include_uncleanable=include_uncleanable,
    )


Chosen = Annotated[Options, Depends(_options)]


class Caution(BaseModel):
    concern: Concern
    message: str
    left_out: bool
    instances: list[str] = Field(description="The originals' SOP Instance UIDs.")


class Deidentification(BaseModel):
    exported: int
    warnings: list[Caution]
    problems: list[str] = Field(description="Instances that are damaged, and left out.")


def clean_medium(
    archive: Archive, served: Sequence[StoredInstance], options: Options
) -> CleanMedium:
    """With a key of its own, which is not kept."""
    deidentifier = Deidentifier(options, limits=archive.limits)
    return CleanMedium(stored_originals(archive, served), deidentifier)


@router.get("/studies/{study_key}/deidentification")
@allow(Role.VIEWER)
def review_deidentification(site: CurrentSite, study_key: str, options: Chosen) -> Deidentification:
    """The warnings of `download?deidentify=true` with the same options."""
    served = downloading.downloadable(studies.get_series(site.archive, study_key))
    medium = clean_medium(site.archive, served, options)
    medium.review()
    groups: dict[tuple[Concern, bool], list[str]] = defaultdict(list)
    for remark in medium.remarks:
        for concern in remark.concerns:
            groups[concern, not remark.file].append(remark.original)
    warnings = [
        Caution(concern=concern, message=concern.message, left_out=left_out, instances=instances)
        for (concern, left_out), instances in groups.items()
    ]
    return Deidentification(exported=medium.written, warnings=warnings, problems=medium.problems)
