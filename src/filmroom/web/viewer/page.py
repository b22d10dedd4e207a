"""The page that the viewer runs in."""

from importlib.resources import files
from urllib.parse import quote, urlencode

from fastapi import APIRouter, Request, Response

from filmroom.archive.accounts import Role
from filmroom.limits import MIB
from filmroom.web.access import allow
from filmroom.web.rendering import redirect, render_page
from filmroom.web.site import CurrentSite
from filmroom.workflows.studies import get_instance, get_study

router = APIRouter(include_in_schema=False)

_SCRIPT = files("filmroom.web") / "static" / "viewer" / "viewer.js"
# A slice of a scan is smaller: it loads at once, and need not be the one that its stack opens at.
_PREVIEW_FROM_BYTES = MIB


def is_built() -> bool:
    """An install from source goes on without the viewer if npm cannot be reached."""
    return _SCRIPT.is_file()


@router.get("/studies/{study_key}/viewer")
@allow(Role.VIEWER, page=True)
def viewer(request: Request, site: CurrentSite, study_key: str, image: str = "") -> Response:
    if not is_built():
        query = f"?{urlencode({'image': image})}" if image else ""
        return redirect(f"/studies/{quote(study_key, safe='')}{query}")
    study = get_study(site.archive, study_key)
    first = get_instance(site.archive, study_key, image) if image else study.cover
    is_slow = first is not None and first.frames == 1 and first.length >= _PREVIEW_FROM_BYTES
    return render_page(request, "viewer.html", study=study, preview=first if is_slow else None)
