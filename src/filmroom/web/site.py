"""What a request can reach: the server's parts, and who is asking."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from filmroom.archive.accounts import Account, Accounts
from filmroom.archive.archive import Archive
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
    dicom_port: int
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


def site_of(request: Request) -> Site:
    site: Site = request.app.state.site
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
