"""The status page, its API, and metrics for Prometheus."""

import hmac
import time

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from filmroom import counters
from filmroom.archive.accounts import Role
from filmroom.archive.archive import Archive
from filmroom.errors import FilmroomError
from filmroom.web.access import allow
from filmroom.web.api.routing import new_router
from filmroom.web.failures import form_again
from filmroom.web.pages.forms import Field
from filmroom.web.rendering import redirect, render_page
from filmroom.web.site import CurrentSite, Site
from filmroom.workflows import daily_backup
from filmroom.workflows.metrics import MEDIA_TYPE, exposition
from filmroom.workflows.status import TITLES, Status, status_of

_pages, _api = APIRouter(include_in_schema=False), new_router("status")
ROUTERS = (_pages, _api)


@_pages.get("/status")
@allow(Role.ADMIN, page=True)
def status_page(request: Request, site: CurrentSite) -> Response:
    settings = site.archive.settings
    shown = _shown(site, settings.backup_to, settings.backup_time)
    return render_page(request, "status.html", status=200, **shown)


@_pages.post("/status/backup")
@allow(Role.ADMIN, page=True)
def set_daily_backup(
    request: Request, site: CurrentSite, folder: Field = "", at: Field = "", new: Field = ""
) -> Response:
    try:
        daily_backup.set_schedule(site.archive, folder, at, new=bool(new))
    except FilmroomError as error:
        return form_again(request, "status.html", error, **_shown(site, folder, at))
    return redirect(f"/status?done=backup-{'on' if site.archive.settings.backup_to else 'off'}")


def _shown(site: Site, folder: str, at: str) -> dict[str, object]:
    backup = {
        "folder": folder,
        "at": at,
        "is_on": bool(site.archive.settings.backup_to),
        "why_fixed": daily_backup.why_fixed(site.archive),
        "shares_the_disk": daily_backup.shares_the_disk(
            site.archive, site.archive.settings.backup_to
        ),
    }
    banners = {"warning": "", "alarm": ""}
    return {"found": get_status(site), "titles": TITLES, "backup": backup, **banners}


@_api.get("/status")
@allow(Role.ADMIN)
def get_status(site: CurrentSite) -> Status:
    """Whether all is well, and if not, what to do."""
    return status_of(site.archive, serves_tls=site.dicom_tls_port is not None)


@_pages.get("/metrics")
@allow(Role.ADMIN)
def metrics(site: CurrentSite) -> Response:
    return _metrics(site.archive)


def _metrics(archive: Archive) -> Response:
    return Response(exposition(archive), media_type=MEDIA_TYPE)


class Measuring:
    """Counts requests. It also answers the holder of `metrics_token`, ahead of the gate: that
    token opens nothing else, and must work while the database is down.
    """

    def __init__(self, app: ASGIApp, archive: Archive) -> None:
        self._app, self._archive = app, archive
        self._token = archive.settings.metrics_token.get_secret_value().encode()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, status = time.monotonic(), ""

        async def noting(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = f"{message['status'] // 100}xx"
            await send(message)

        try:
            is_scrape = scope["path"] == "/metrics" and self._has_token(scope)
            app = await run_in_threadpool(_metrics, self._archive) if is_scrape else self._app
            await app(scope, receive, noting)
        except Exception:
            status = "5xx"
            raise
        finally:
            if status:
                counters.add("http_requests", status)
                counters.add("http_request_seconds", status, time.monotonic() - started)

    def _has_token(self, scope: Scope) -> bool:
        scheme, _, token = Headers(scope=scope).get("authorization", "").partition(" ")
        is_bearer = bool(self._token) and scheme.lower() == "bearer" and scope["method"] == "GET"
        return is_bearer and hmac.compare_digest(token.strip().encode(), self._token)
