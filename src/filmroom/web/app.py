"""Puts the web application together."""

from fastapi import FastAPI

from filmroom import __version__
from filmroom.archive.accounts import Accounts
from filmroom.archive.archive import Archive
from filmroom.web import (
    api,
    corrections,
    dental,
    dicomweb,
    inbox,
    monitoring,
    orders,
    pet,
    pictures,
    printing,
    service,
    station,
    viewer,
)
from filmroom.web.audit import routes as audit
from filmroom.web.cross_origin import CrossOrigin
from filmroom.web.failures import EXPLAINED, explain
from filmroom.web.gate import Gate
from filmroom.web.headers import SecurityHeaders
from filmroom.web.links import guest, managing
from filmroom.web.links.reach import ConfinedSites
from filmroom.web.pages import (
    animals,
    deidentifying,
    devices,
    forwarding,
    patients,
    reports,
    sign_in,
    stationery,
    studies,
    transfers,
    users,
)
from filmroom.web.site import Site
from filmroom.workflows.pet.scans import Scans
from filmroom.workflows.pictures import Pictures
from filmroom.workflows.printing.background import Printings
from filmroom.workflows.reporting.desk import Desk
from filmroom.workflows.sending import Sendings
from filmroom.workflows.viewing import Viewing

_AREAS = (
    service,
    sign_in,
    studies,
    animals,
    patients,
    pictures,
    transfers,
    reports,
    stationery,
    devices,
    forwarding,
    users,
)
_ROUTERS = (
    *dicomweb.ROUTERS,  # routes are tried in turn, and viewers ask for these by the hundred
    *(area.router for area in _AREAS),
    *api.ROUTERS,
    deidentifying.router,
    *viewer.ROUTERS,
    *station.ROUTERS,
    *orders.ROUTERS,
    *printing.ROUTERS,
    *inbox.ROUTERS,
    *corrections.ROUTERS,
    *dental.ROUTERS,
    *pet.ROUTERS,
    *monitoring.ROUTERS,
    *(audit.pages, audit.api, managing.pages, managing.api, guest.router),
)


def create_app(
    archive: Archive,
    *,
    dicom_port: int | None,
    dicom_tls_port: int | None = None,
    demo: bool = False,
) -> FastAPI:
    # FastAPI's own documentation pages load scripts from outside, and go with `openapi_url`.
    app = FastAPI(title="Filmroom", version=__version__, openapi_url=None, redirect_slashes=False)
    accounts = Accounts(archive.database, archive.settings.session_hours)
    viewing = Viewing(archive)
    app.state.site = Site(
        archive,
        accounts,
        Pictures(archive),
        viewing,
        Scans(archive, viewing),
        Sendings(archive),
        Printings(archive),
        Desk(archive),
        dicom_port,
        dicom_tls_port,
        demo,
    )
    app.state.confined_sites = ConfinedSites(app.state.site)
    # One flat list, in which the gate finds the same route as the router.
    app.router.routes.extend(route for router in _ROUTERS for route in router.routes)
    for kind in EXPLAINED:
        app.add_exception_handler(kind, explain)
    app.add_middleware(Gate, routes=app.router.routes)
    if origins := archive.settings.allowed_origins:
        app.add_middleware(CrossOrigin, origins=origins)
    app.add_middleware(monitoring.Measuring, archive=archive)
    app.add_middleware(SecurityHeaders)
    return app
