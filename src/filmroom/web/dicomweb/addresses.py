"""From a request's address to stored instances, and from UIDs to an address."""

from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import quote, unquote

from fastapi import APIRouter, Request
from fastapi.routing import APIRoute
from starlette.routing import Match
from starlette.types import Scope

from filmroom.archive.attributes import Level
from filmroom.archive.queries import Query, StoredInstance
from filmroom.errors import NotFoundError
from filmroom.web.site import site_of, visit_of

ROOT = "/dicom-web"
STUDY = "/studies/{study}"
SERIES = STUDY + "/series/{series}"
INSTANCE = SERIES + "/instances/{instance}"
FRAMES = INSTANCE + "/frames/{frames}"

UID_KEYWORDS = {
    "study": "StudyInstanceUID",
    "series": "SeriesInstanceUID",
    "instance": "SOPInstanceUID",
}
_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-forwarded-proto", "via")


class _UidRoute(APIRoute):
    """A malformed UID may hold a slash. Escaped, it must not split the path."""

    def matches(self, scope: Scope) -> tuple[Match, Scope]:
        raw: bytes = scope.get("raw_path") or b""
        if ROOT not in scope["path"]:  # every request comes by here, so this must be quick
            return Match.NONE, {}
        if b"%2f" not in raw.lower():
            return super().matches(scope)
        # No stored UID holds a NUL.
        path = "/".join(unquote(segment).replace("/", "\0") for segment in raw.split(b"/"))
        match, found = super().matches({**scope, "path": path})
        parameters: dict[str, Any] = found.get("path_params", {})
        parameters.update({name: value.replace("\0", "/") for name, value in parameters.items()})
        return match, found


def new_router() -> APIRouter:
    return APIRouter(prefix=ROOT, include_in_schema=False, route_class=_UidRoute)


def service_url(request: Request) -> str:
    url, headers, server = request.base_url, request.headers, request.scope.get("server")
    # dicomweb-client leaves the port out of Host, and then follows the addresses that it is given.
    omits_port = headers.get("user-agent", "").startswith("python-requests")
    direct = not any(name in headers for name in _PROXY_HEADERS)
    if url.port is None and omits_port and direct and server and server[1] not in (80, 443):
        url = url.replace(port=server[1])
    return quote(str(url).rstrip("/"), safe=":/[]%") + ROOT


def resource_url(service: str, *uids: str) -> str:
    """Of a study, a series or an instance, by how many UIDs there are."""
    steps = zip(("studies", "series", "instances"), uids, strict=False)
    return service + "".join([f"/{kind}/{_quoted(uid)}" for kind, uid in steps])


def _quoted(uid: str) -> str:
    return quote(uid, safe="") if uid.strip("0123456789.") else uid


def instance_url(service: str, instance: StoredInstance) -> str:
    return resource_url(service, instance.study_uid, instance.series_uid, instance.sop_instance)


def exact_uids(named: Mapping[str, str]) -> dict[str, list[str]]:
    return {keyword: [named[name]] for name, keyword in UID_KEYWORDS.items() if name in named}


def find_instances(
    request: Request, named: Mapping[str, str] | None = None
) -> list[StoredInstance]:
    """At least one. `named` has the keys of `UID_KEYWORDS`; by default, those in the path."""
    named = request.path_params if named is None else named
    query = Query(Level.IMAGE, exact=exact_uids(named))
    if found := site_of(request).archive.index.instances(query):
        visit_of(request).studies.update(instance.study_key for instance in found)
        return found
    kind = [name for name in UID_KEYWORDS if name in named][-1]
    raise NotFoundError(f"there is no such {kind} in the archive")


def shared_uid_warnings(instances: Sequence[StoredInstance]) -> list[str]:
    patients = len({instance.study_key for instance in instances})
    return [f"This UID is used for {patients} patients; all are included"] if patients > 1 else []
