"""The warnings and choices before a de-identified download."""

from fastapi import APIRouter, Request, Response

from filmroom.archive.accounts import Role
from filmroom.deid import Concern, Options
from filmroom.web.access import allow
from filmroom.web.api.deidentifying import Caution, review_deidentification
from filmroom.web.rendering import render_page
from filmroom.web.site import CurrentSite
from filmroom.workflows import studies

router = APIRouter(include_in_schema=False)


@router.get("/studies/{study_key}/deidentify")
@allow(Role.VIEWER, page=True)
def deidentify_page(request: Request, site: CurrentSite, study_key: str) -> Response:
    study = studies.get_study(site.archive, study_key)
    review = review_deidentification(site, study_key, Options())
    all_series = studies.get_series(site.archive, study_key)

    def places(caution: Caution) -> list[tuple[studies.Series, int]]:
        uids = set(caution.instances)
        counts = (
            sum(i.sop_instance in uids for i in (*s.images, *s.documents)) for s in all_series
        )
        return [pair for pair in zip(all_series, counts, strict=True) if pair[1]]

    return render_page(
        request,
        "deidentify.html",
        study=study,
        review=review,
        cautions=[(one, places(one)) for one in review.warnings if one.concern != Concern.NO_SUV],
        is_pet=any(one.concern == Concern.NO_SUV for one in review.warnings),
    )
