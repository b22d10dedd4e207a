"""What needs no login and is not a page: the health check and static files."""

from fastapi import APIRouter, Request, Response
from starlette.staticfiles import StaticFiles

from filmroom.web.access import ANYONE, allow
from filmroom.web.site import CurrentSite

router = APIRouter(include_in_schema=False)
_FILES = StaticFiles(packages=[("filmroom.web", "static")])


@router.api_route("/healthz", methods=["GET", "HEAD"])
@allow(ANYONE)
def health(site: CurrentSite, response: Response) -> dict[str, str]:
    if site.archive.node and (outage := site.archive.node.outage()):
        response.status_code = 503
        return {"status": "down", "problem": outage}
    warning = site.archive.spools.warning()
    return {"status": "warning", "warning": warning} if warning else {"status": "ok"}


@router.get("/static/{path:path}")
@allow(ANYONE)
async def static_file(request: Request, path: str) -> Response:
    response = await _FILES.get_response(path, request.scope)
    # Checked on each use, so that an upgrade shows at once.
    response.headers["Cache-Control"] = "no-cache"
    return response
