"""The study list, and a study."""

import datetime
import re
from collections import Counter
from dataclasses import dataclass
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from filmroom.archive.accounts import Role
from filmroom.archive.animals import OF_PATIENT
from filmroom.archive.flags import Flag
from filmroom.archive.queries import StoredInstance
from filmroom.errors import FilmroomError, NotFoundError, StorageError
from filmroom.web import viewer
from filmroom.web.access import allow
from filmroom.web.failures import form_again
from filmroom.web.rendering import destination, redirect, render_page
from filmroom.web.site import CurrentSite
from filmroom.workflows.conformance import check_study
from filmroom.workflows.raw_data import raw_data_name
from filmroom.workflows.sending import saved_peers
from filmroom.workflows.studies import (
    Search,
    Series,
    browse_studies,
    filter_choices,
    get_series,
    get_study,
    image_key,
)

router = APIRouter(include_in_schema=False)

_MOST_THUMBNAILS = 12


@dataclass(frozen=True)
class Shown:
    """The image on a study's stage, among those that its arrows lead to. Both count from 1."""

    series: Series
    stack: list[StoredInstance]
    position: int
    frame: int

    @property
    def image(self) -> StoredInstance:
        return self.stack[self.position - 1]


@router.get("/")
@allow(Role.VIEWER, page=True)
def study_list(
    request: Request,
    site: CurrentSite,
    text: Annotated[str, Query(alias="q")] = "",
    since: str = "",
    until: str = "",
    modality: str = "",
    species: str = "",
    anatomy: str = "",
    page: int = 1,
) -> Response:
    asked = {
        "q": text,
        "since": since,
        "until": until,
        "modality": modality,
        "species": species,
        "anatomy": anatomy,
    }
    values = {
        "asked": asked,
        "has_viewer": viewer.is_built(),
        "filtered": any(asked.values()),
        "modalities": filter_choices(site.archive, "Modality"),
        "all_species": site.archive.animals.distinct("species"),
        "regions": site.archive.animals.distinct("anatomy"),
        "destination": destination(request),
        "waiting": sum(device.name is None for device in site.archive.devices.all()),
    }
    try:
        search = Search(
            text=text,
            since=_date(since),
            until=_date(until),
            modality=modality,
            species=species,
            anatomy=anatomy,
        )
        found = browse_studies(site.archive, search, page)
    except StorageError:
        raise
    except FilmroomError as error:
        return form_again(request, "studies.html", error, found=None, **values)
    return render_page(request, "studies.html", status=200, found=found, **values)


@router.get("/studies/{study_key}")
@allow(Role.VIEWER, page=True)
def study(
    request: Request,
    site: CurrentSite,
    study_key: str,
    image: str = "",
    position: int | None = None,
    frame: int = 1,
) -> Response:
    """`position` moves from `image` to another in its series."""
    if (host := site.archive.corrections.study_meant_by(study_key)) != study_key:
        return redirect(f"/studies/{host}")
    found, all_series = get_study(site.archive, study_key), get_series(site.archive, study_key)
    return render_page(
        request,
        "study.html",
        study=found,
        has_viewer=viewer.is_built(),
        animal=site.archive.animals.of_study(study_key),
        peers=saved_peers(site.archive),
        flags=_with_image_numbers(found.flags, all_series),
        all_series=all_series,
        is_corrected=bool(found.cover and found.cover.stamp),
        shown=_shown(all_series, image, position, frame),
        raw_data_name=partial(raw_data_name, site.archive),
        animal_fields=OF_PATIENT,
        most_thumbnails=_MOST_THUMBNAILS,
    )


@router.get("/studies/{study_key}/conformance")
@allow(Role.VIEWER, page=True)
def conformance(request: Request, site: CurrentSite, study_key: str) -> Response:
    found, checked = get_study(site.archive, study_key), check_study(site.archive, study_key)
    return render_page(request, "conformance.html", study=found, checked=checked)


def _date(text: str) -> datetime.date | None:
    try:
        return datetime.date.fromisoformat(text) if text else None
    except ValueError:
        raise FilmroomError(f"{text!r} is not a date; write it as 2026-01-31") from None


def _with_image_numbers(flags: list[Flag], all_series: list[Series]) -> list[Flag]:
    """Flags name an image by its UID, which no person can find among the thumbnails."""
    names = {
        one.sop_instance: f"no. {one.number} of series {series.facts['SeriesNumber']}"
        for series in all_series
        for one in (*series.replaced, *series.documents, *series.images)
        if one.number and series.facts["SeriesNumber"]
    }
    uses = Counter(names.values())
    names = {uid: name for uid, name in names.items() if uses[name] == 1}
    return [
        Flag(kind, re.sub(r"(?<=[Ii]mage )\S+", lambda uid: names.get(uid[0], uid[0]), detail))
        for kind, detail in flags
    ]


def _shown(all_series: list[Series], key: str, position: int | None, frame: int) -> Shown | None:
    stacks = [(series, series.images) for series in all_series]
    stacks += [(series, [one for one in series.replaced if one.frames]) for series in all_series]
    for series, stack in stacks:
        for number, image in enumerate(stack, 1):
            if not key or image_key(image) == key:
                if not key and len(stack) > _MOST_THUMBNAILS:
                    # The ends of a stack of slices are mostly air.
                    number = (len(stack) + 1) // 2
                number = _clamped(position or number, len(stack))
                return Shown(series, stack, number, _clamped(frame, stack[number - 1].frames))
    if key:
        raise NotFoundError("this study has no such image")
    return None


def _clamped(number: int, last: int) -> int:
    return min(max(number, 1), last)
