"""The fusion page, and the private routes that its script and the 2D viewer read."""

from collections.abc import Callable

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse

from filmroom.archive.accounts import Role
from filmroom.errors import NotFoundError
from filmroom.web import viewer
from filmroom.web.access import allow
from filmroom.web.pet import answers
from filmroom.web.pet.asking import Asked, Question
from filmroom.web.rendering import redirect, render_page
from filmroom.web.site import CurrentSite, Site, name_of
from filmroom.web.viewer.reading import in_turn
from filmroom.workflows.pet.measuring import Uptake
from filmroom.workflows.pet.pairing import pair, pet_volumes, region_reports
from filmroom.workflows.pet.scans import Scan, check_frame
from filmroom.workflows.studies import get_series, get_study, image_key

router = APIRouter(prefix="/studies/{study_key}/pet", include_in_schema=False)


async def _about(site: Site, study_key: str, key: str, work: Callable[[Scan], object]) -> Response:
    def answer() -> Response:
        result = work(site.scans.get(study_key, key))
        if isinstance(result, bytes):
            return Response(result, media_type="application/octet-stream")
        return JSONResponse(result)

    return await in_turn(site.viewing, answer)


async def _with_uptake(
    site: Site, study_key: str, key: str, asked: Asked, work: Callable[[Uptake], object]
) -> Response:
    def calibrated(scan: Scan) -> object:
        return work(Uptake(site.archive, site.scans, scan, asked.type, asked.supplied.given()))

    return await _about(site, study_key, key, calibrated)


@router.get("")
@allow(Role.VIEWER, page=True)
def fusion(request: Request, site: CurrentSite, study_key: str) -> Response:
    study = get_study(site.archive, study_key)
    # A study may hold only a PET's raw data or screen captures.
    is_wanted = request.query_params or pet_volumes(
        site.archive, get_series(site.archive, study_key)
    )
    if not (viewer.is_built() and is_wanted):
        return redirect(f"/studies/{study.key}/viewer")
    return render_page(request, "viewer.html", study=study, fusion=True)


@router.get("/manifest")
@allow(Role.VIEWER)
def manifest(site: CurrentSite, study_key: str, series: str = "", image: str = "") -> Response:
    all_series = get_series(site.archive, study_key)
    pairing = pair(site.archive, all_series, key=series, image=image)
    return JSONResponse(answers.manifest(pairing, region_reports(all_series)))


@router.get("/{series_key}/grid")
@allow(Role.VIEWER)
async def grid(site: CurrentSite, study_key: str, series_key: str) -> Response:
    def describe(scan: Scan) -> object:
        anatomy = site.viewing.described(study_key, image_key(scan.places[0][0][0]))[1]
        return answers.grid(scan, anatomy)

    return await _about(site, study_key, series_key, describe)


@router.get("/{series_key}/slices")
@allow(Role.VIEWER)
async def slices(
    site: CurrentSite, study_key: str, series_key: str, frame: int = 0, first: int = 0
) -> Response:
    def read(scan: Scan) -> bytes:
        check_frame(scan.places, frame)
        if not 0 <= first < (count := len(scan.places[frame])):
            raise NotFoundError(f"this series has no slice {first + 1}")
        span = range(first, min(first + answers.batch_size(scan), count))
        return answers.pack_slices(site.scans.slices(scan, frame, span))

    return await _about(site, study_key, series_key, read)


@router.post("/{series_key}/suv")
@allow(Role.VIEWER)
async def suv(site: CurrentSite, study_key: str, series_key: str, asked: Asked) -> Response:
    return await _with_uptake(site, study_key, series_key, asked, answers.account)


@router.post("/{series_key}/factors")
@allow(Role.VIEWER)
async def factors(site: CurrentSite, study_key: str, series_key: str, asked: Asked) -> Response:
    return await _with_uptake(site, study_key, series_key, asked, answers.image_factors)


@router.post("/{series_key}/regions")
@allow(Role.VIEWER)
async def regions(site: CurrentSite, study_key: str, series_key: str, asked: Question) -> Response:
    def figures(uptake: Uptake) -> object:
        return [answers.measured(uptake, uptake.measure(one, asked.frame)) for one in asked.drawn()]

    return await _with_uptake(site, study_key, series_key, asked, figures)


@router.post("/{series_key}/curves")
@allow(Role.VIEWER)
async def curves(site: CurrentSite, study_key: str, series_key: str, asked: Question) -> Response:
    def plot(uptake: Uptake) -> object:
        return answers.curves(uptake, uptake.curves(asked.drawn(), asked.frame))

    return await _with_uptake(site, study_key, series_key, asked, plot)


@router.post("/{series_key}/report")
@allow(Role.CLINICIAN)
async def report(
    request: Request, site: CurrentSite, study_key: str, series_key: str, asked: Question
) -> Response:
    def save(uptake: Uptake) -> object:
        return answers.saved(uptake.save(asked.drawn(), asked.frame, name_of(request)))

    return await _with_uptake(site, study_key, series_key, asked, save)
