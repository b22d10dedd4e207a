"""What a request can reach: the server's parts, and who is asking."""

from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, Request

from filmroom.archive.accounts import Account, Accounts
from filmroom.archive.archive import Archive
from filmroom.archive.links import Link
from filmroom.workflows.pet.scans import Scans
from filmroom.workflows.pictures import Pictures
from filmroom.workflows.printing.background import Printings
from filmroom.workflows.reporting.desk import Desk
from filmroom.workflows.sending import Sendings
from filmroom.workflows.viewing import Viewing


@dataclass(frozen=True)
class Site:
    archive: Archive
    accounts: Accounts
    pictures: Pictures
    viewing: Viewing
    scans: Scans
    sendings: Sendings
    printings: Printings
    desk: Desk
    # Each is None if it is closed.
    dicom_port: int | None
    dicom_tls_port: int | None
    demo: bool


@dataclass
class Visit:
    """What the gate has learned about a request."""

    page: bool = False
    account: Account | None = None
    # Empty when the account is a token.
    session: str = ""
    # What this visitor's forms must send back.
    csrf_token: str = ""
    # For the holder of a link: the link, and the site that holds its study alone.
    link: Link | None = None
    site: Site | None = None
    # The keys of the studies that it touched, where its address does not give one.
    studies: set[str] = field(default_factory=set)


def site_of(request: Request) -> Site:
    site: Site = visit_of(request).site or request.app.state.site
    return site


def visit_of(request: Request) -> Visit:
    visit: Visit = request.scope.setdefault("filmroom.visit", Visit())
    return visit


def name_of(request: Request) -> str:
    """Of the user or the token."""
    account = visit_of(request).account
    return account.name if account else "nobody"


# FastAPI would run a dependency that is not async in a thread.
async def _site(request: Request) -> Site:
    return site_of(request)


CurrentSite = Annotated[Site, Depends(_site)]
