"""Reports as people read them: on a page of their own, and in the viewer's panel."""

import time
from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response
from markupsafe import Markup

from filmroom import sr
from filmroom.archive.accounts import Role
from filmroom.sr.output.html import stylesheet
from filmroom.web import viewer
from filmroom.web.access import ANYONE, allow
from filmroom.web.rendering import render_page
from filmroom.web.site import CurrentSite, name_of
from filmroom.workflows.reporting.captions import Captions
from filmroom.workflows.reporting.casefile import Casefile, is_report
from filmroom.workflows.reporting.listing import Listed, find_report
from filmroom.workflows.reporting.printing import SUPERSEDED, print_warning
from filmroom.workflows.reporting.targets import Target, Targets
from filmroom.workflows.studies import image_key

router = APIRouter(include_in_schema=False)


@router.get("/report.css")
@allow(ANYONE)
def report_style() -> Response:
    return Response(stylesheet(), media_type="text/css")


@router.get("/studies/{study_key}/reports/{report_key}")
@allow(Role.VIEWER, page=True)
def report_page(request: Request, site: CurrentSite, study_key: str, report_key: str) -> Response:
    casefile = Casefile(site.archive, study_key)
    listed = find_report(casefile, report_key)
    return render_page(
        request,
        "report.html",
        study=casefile.study,
        listed=listed,
        has_viewer=viewer.is_built(),
        content=Markup(stored_html(casefile, listed)),
    )


@router.get("/studies/{study_key}/reports/{report_key}/shown")
@allow(Role.VIEWER)
def report_in_panel(
    request: Request, site: CurrentSite, study_key: str, report_key: str
) -> dict[str, str]:
    casefile = Casefile(site.archive, study_key)
    listed = find_report(casefile, report_key)
    warning = print_warning(casefile, listed.readable()) if listed.amendable else ""
    base = request.scope.get("root_path", "")
    return {"html": stored_html(casefile, listed, base), "warning": "" if base else warning}


@router.get("/studies/{study_key}/draft/shown")
@allow(Role.CLINICIAN)
def draft_in_panel(
    request: Request, site: CurrentSite, study_key: str, revision: str
) -> dict[str, str]:
    review = site.desk.review(study_key, revision, name_of(request))
    return {
        "html": _html(review.casefile, review.unsigned, time.time(), "draft"),
        "warning": " ".join(review.warnings()),
        "digest": review.digest,
    }


def stored_html(casefile: Casefile, listed: Listed, base: str = "") -> str:
    """`base` goes before the address of each image."""
    instance, notice = listed.instance, SUPERSEDED if listed.superseded else ""
    return _html(
        casefile, listed.readable(), instance.received_at, image_key(instance), notice, base
    )


def _html(
    casefile: Casefile,
    report: sr.Report,
    written_at: float,
    key: str,
    notice: str = "",
    base: str = "",
) -> str:
    targets, captions = Targets(casefile, report, written_at), Captions(casefile.archive)

    def link(_position: str, item: sr.Item) -> str | None:
        target = targets.of(item)
        is_here = target and target.instance.study_key == casefile.study.key
        return base + _address(target, key if is_here else "") if target else None

    return sr.render_html(
        report,
        fragment=True,
        link=link,
        captions=lambda image: captions(targets.instance(image)),
        notice=notice,
    )


def _address(target: Target, report_key: str) -> str:
    """`viewer/src/report/pointing.ts` reads these."""
    study, key = f"/studies/{target.instance.study_key}", image_key(target.instance)
    if not target.instance.frames:
        return f"{study}/reports/{key}" if is_report(target.instance) else study
    lines = (",".join(f"{part:.2f}" for point in line for part in point) for line in target.lines)
    place = urlencode([("frame", target.frame), *(("line", line) for line in lines)], safe=",")
    return f"{study}/viewer?image={key}{f'&report={report_key}' * bool(report_key)}#{place}"
