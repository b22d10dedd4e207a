"""What the holder of a link may reach, below `/shared/ID`. All else is closed."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache

from fastapi import Request
from starlette.exceptions import HTTPException

from filmroom.archive.accounts import Account, Role
from filmroom.archive.links import Link
from filmroom.web.cookies import csrf_token, read_cookie
from filmroom.web.site import Site, site_of, visit_of
from filmroom.workflows.confinement import confined, study_query
from filmroom.workflows.pet.scans import Scans
from filmroom.workflows.viewing import Viewing

_S = "/studies/{study_key}"
_TO_LOOK = frozenset(
    {
        "GET /api/me",
        "GET /api/guided-measurements",
        f"GET {_S}/pictures/{{image_key}}",
        f"GET {_S}/viewer",
        f"GET {_S}/viewer/manifest",
        f"GET {_S}/viewer/{{image_key}}/stack",
        f"GET {_S}/viewer/{{image_key}}/frames",
        f"GET {_S}/reports/{{report_key}}/shown",
        f"GET /api{_S}/reports",
        f"GET /api{_S}/measurements",
        f"POST /api{_S}/measurements/preview",
        f"GET /api{_S}/mount/picture",
        f"GET {_S}/pet",
        f"GET {_S}/pet/manifest",
        *(f"GET {_S}/pet/{{series_key}}/{part}" for part in ("grid", "slices")),
        *(
            f"POST {_S}/pet/{{series_key}}/{part}"
            for part in ("suv", "factors", "regions", "curves")
        ),
    }
)
_TO_DOWNLOAD = frozenset({f"GET /api{_S}/download", f"GET /api{_S}/reports/{{report_key}}"})
_ASK = "Please ask the practice that sent it for a new one."
_ENDINGS = {
    "expired": f"This link has expired. Links last only a while, to keep images private. {_ASK}",
    "revoked": f"This link has been withdrawn. {_ASK}",
}
# Of a page whose link is wrong, or has not been presented.
INCOMPLETE = "This link is not complete. Open it again from the message, or copy all of it."


def enter(request: Request, link_id: str) -> Link | None:
    """From here on, the request finds only that study. None if it has not shown the secret."""
    secret = read_cookie(request, "link")
    if not (link := site_of(request).archive.links.opened_by(link_id, secret)):
        return None
    visit, whole = visit_of(request), site_of(request)
    visit.link = link
    if link.state != "open":
        raise HTTPException(410, _ENDINGS[link.state])
    if not whole.archive.index.count(study_query(link.study_key)):
        raise HTTPException(410, f"The study is no longer available at this link. {_ASK}")
    visit.site = request.app.state.confined_sites(link.study_key)
    visit.account = Account("Guest", Role.VIEWER, link.created_at)
    visit.session, visit.csrf_token = secret, csrf_token(secret)
    return link


def require_within(
    link: Link, route: str, parameters: Mapping[str, str], options: Collection[str]
) -> None:
    is_its_study = parameters.get("study_key", link.study_key) == link.study_key
    if not (is_its_study and route in _TO_LOOK | _TO_DOWNLOAD):
        raise HTTPException(403, "this link opens one study's images and reports, and no more")
    if route in _TO_DOWNLOAD and not link.download:
        raise HTTPException(403, "this link is for looking only; ask the practice for the files")
    # Above all no originals, which may name another patient.
    if route in _TO_DOWNLOAD and set(options) - {"format"}:
        raise HTTPException(403, "this link gives the study as it is now, and in no other form")


class ConfinedSites:
    """Kept for what their parts remember. Whether a link is open is never kept."""

    def __init__(self, whole: Site) -> None:
        self._whole, self._cached = whole, lru_cache(8)(self._make)

    def __call__(self, study_key: str) -> Site:
        return self._cached(study_key)

    def _make(self, study_key: str) -> Site:
        archive = confined(self._whole.archive, study_key)
        viewing = Viewing(archive)
        viewing.workers = self._whole.viewing.workers
        return replace(self._whole, archive=archive, viewing=viewing, scans=Scans(archive, viewing))
