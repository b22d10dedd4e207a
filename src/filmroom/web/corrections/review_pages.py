"""The flags that wait for a person, and the history of what people did."""

from collections import defaultdict

from fastapi import APIRouter, Request, Response

from filmroom.archive.accounts import Role
from filmroom.errors import NotFoundError
from filmroom.web.access import allow
from filmroom.web.corrections.acting import correcting, signed
from filmroom.web.pages.forms import Field
from filmroom.web.rendering import redirect, render_page
from filmroom.web.site import CurrentSite
from filmroom.workflows.corrections.evidence import conflicts_of, gather
from filmroom.workflows.studies import image_key

router = APIRouter(include_in_schema=False)

_CASES_ON_A_PAGE, _CHANGES_ON_A_PAGE = 8, 50


@router.get("/review")
@allow(Role.CLINICIAN, page=True)
def review(request: Request, site: CurrentSite, patient: str = "", page: int = 1) -> Response:
    cases = [one for one in site.archive.review.cases() if not patient or one.concerns(patient)]
    last = max(1, -(-len(cases) // _CASES_ON_A_PAGE))
    page = min(max(page, 1), last)
    shown = cases[(page - 1) * _CASES_ON_A_PAGE : page * _CASES_ON_A_PAGE]
    return render_page(
        request,
        "review.html",
        evidence=[gather(site.archive, case) for case in shown],
        found={"total": len(cases), "number": page, "last": last},
        patient=patient,
    )


@router.post("/review/{case_key}/reviewed")
@allow(Role.CLINICIAN, page=True)
def mark_reviewed(
    request: Request, site: CurrentSite, case_key: str, reason: Field = ""
) -> Response:
    site.archive.review.mark(case_key, signed(request, reason))
    return redirect("/review?done=corrected")


@router.post("/review/{case_key}/serve-earlier")
@allow(Role.CLINICIAN, page=True)
def serve_earlier(request: Request, site: CurrentSite, case_key: str) -> Response:
    """For a whole series that was sent again by mistake."""
    for case in site.archive.review.cases():
        if case.key == case_key and case.study_key:
            chosen = defaultdict(list)
            for first, *_ in conflicts_of(site.archive, case):
                chosen[first.study_key].append(image_key(first))
            for study_key, keys in chosen.items():
                correcting(request, "").serve(study_key, keys)
            return redirect("/review?done=corrected")
    raise NotFoundError("these flags have been dealt with, or added to; look at them again")


@router.post("/studies/{study_key}/serve")
@allow(Role.CLINICIAN, page=True)
def serve(request: Request, study_key: str, image: Field = "", back: Field = "") -> Response:
    correcting(request, "").serve(study_key, [image])
    return redirect(("/review" if back else f"/studies/{study_key}") + "?done=corrected")


@router.get("/corrections")
@allow(Role.CLINICIAN, page=True)
def history(request: Request, site: CurrentSite, patient: str = "", page: int = 1) -> Response:
    page = min(max(page, 1), 1_000_000)
    changes = site.archive.corrections.history(
        patient, limit=_CHANGES_ON_A_PAGE + 1, offset=(page - 1) * _CHANGES_ON_A_PAGE
    )
    return render_page(
        request,
        "corrections.html",
        changes=changes[:_CHANGES_ON_A_PAGE],
        found={"number": page, "last": page + (len(changes) > _CHANGES_ON_A_PAGE)},
        patient=patient,
    )


@router.post("/corrections/{number}/undo")
@allow(Role.CLINICIAN, page=True)
def undo(request: Request, number: int, reason: Field = "", back: Field = "") -> Response:
    correcting(request, reason).undo(number)
    return redirect("/bin?done=restored" if back else "/corrections?done=undone")
