"""Creating the first admin, signing in and out, and changing one's own password."""

import re
from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Form, Query, Request, Response
from starlette.exceptions import HTTPException

from filmroom.archive.accounts import Role, SignInError
from filmroom.archive.audit import Action, Outcome
from filmroom.archive.audit_entry import acting_as, current_actor
from filmroom.archive.throttle import ThrottledError
from filmroom.dicom.values import fold
from filmroom.errors import FilmroomError
from filmroom.web.access import ANYONE, allow
from filmroom.web.cookies import read_cookie, write_cookie
from filmroom.web.failures import form_again
from filmroom.web.pages.forms import Field, require_same
from filmroom.web.rendering import redirect, render_page
from filmroom.web.site import CurrentSite, site_of, visit_of

router = APIRouter(include_in_schema=False)

# Browsers read `//host` and `/\host` as another site, also with a tab or a newline between.
_OWN_ADDRESS = re.compile(r"/(?![/\\])[!-~]*")


@router.get("/setup")
@allow(ANYONE, page=True)
def setup_form(request: Request, site: CurrentSite, key: str = "") -> Response:
    site.accounts.check_setup_link(key)
    return render_page(request, "setup.html", key=key, name="")


@router.post("/setup")
@allow(ANYONE, page=True)
def set_up(
    request: Request,
    site: CurrentSite,
    key: Field = "",
    name: Field = "",
    password: Field = "",
    again: Field = "",
) -> Response:
    site.accounts.check_setup_link(key)
    try:
        require_same(password, again)
        return _enter(request, site.accounts.complete_setup(key, name, password))
    except FilmroomError as error:
        return form_again(request, "setup.html", error, key=key, name=name)


@router.get("/sign-in")
@allow(ANYONE, page=True)
def sign_in_form(
    request: Request, site: CurrentSite, wanted: Annotated[str, Query(alias="next")] = "/"
) -> Response:
    has_admin = site.accounts.has_admin()
    return render_page(request, "sign_in.html", name="", next=wanted, has_admin=has_admin)


@router.post("/sign-in")
@allow(ANYONE, page=True)
def sign_in(
    request: Request,
    site: CurrentSite,
    name: Field = "",
    password: Field = "",
    wanted: Annotated[str, Form(alias="next")] = "/",
) -> Response:
    try:
        session = site.accounts.sign_in(name, password, _address(request))
    except FilmroomError as error:
        _record_refusal(request, name, error)
        values = {"name": name, "next": wanted, "has_admin": site.accounts.has_admin()}
        return form_again(request, "sign_in.html", error, **values)
    return _enter(request, session, wanted if _OWN_ADDRESS.fullmatch(wanted) else "/")


@router.get("/sign-in/link")
@allow(ANYONE, page=True)
def sign_in_by_link(request: Request, site: CurrentSite, key: str = "") -> Response:
    try:
        return _enter(request, site.accounts.sign_in_by_link(key))
    except SignInError:
        # A second click on the link, in the browser that it signed in.
        if site.accounts.by_session(read_cookie(request, "session")):
            return redirect("/")
        site.archive.audit.note(Action.SIGN_IN, detail="A wrong link", outcome=Outcome.REFUSED)
        raise


@router.post("/sign-out")
@allow(Role.VIEWER, page=True)
def sign_out(request: Request, site: CurrentSite) -> Response:
    try:
        site.accounts.sign_out(visit_of(request).session)
        response = redirect("/sign-in")
    except FilmroomError as error:
        # With a full disk the session cannot be struck out, but this browser can forget it.
        visit_of(request).account = None
        response = form_again(request, "error.html", error, title="Signed out of this browser only")
    write_cookie(request, response, "session", "")
    return response


@router.get("/password")
@allow(Role.VIEWER, page=True)
def password_form(request: Request) -> Response:
    _user_name(request)
    return render_page(request, "password.html")


@router.post("/password")
@allow(Role.VIEWER, page=True)
def change_password(
    request: Request,
    site: CurrentSite,
    current: Field = "",
    password: Field = "",
    again: Field = "",
) -> Response:
    name = _user_name(request)
    try:
        require_same(password, again)
        session = site.accounts.change_password(name, current, password, _address(request))
    except FilmroomError as error:
        return form_again(request, "password.html", error)
    return _enter(request, session, "/password?done=password")


def _user_name(request: Request) -> str:
    """A token may have the same name as a user."""
    visit = visit_of(request)
    if not (visit.account and visit.session):
        raise HTTPException(400, "a token has no password")
    return visit.account.name


def _address(request: Request) -> str:
    return request.client.host if request.client else ""


def _enter(request: Request, session: str, address: str = "/") -> Response:
    site, response = site_of(request), redirect(address)
    if user := site.accounts.by_session(session):
        site.archive.audit.record(Action.SIGN_IN, actor=replace(current_actor(), name=user.name))
    write_cookie(request, response, "session", session)
    return response


def _record_refusal(request: Request, typed: str, error: FilmroomError) -> None:
    """A name that is no user's is not kept: it is often a password in the wrong box."""
    site = site_of(request)
    known = (user.name for user in site.accounts.users() if fold(user.name) == fold(typed.strip()))
    with acting_as(replace(current_actor(), name=next(known, "nobody"))):
        if isinstance(error, SignInError):
            site.archive.audit.record(Action.SIGN_IN, detail=str(error), outcome=Outcome.REFUSED)
        elif isinstance(error, ThrottledError):
            site.archive.audit.note(
                Action.SIGN_IN, detail="too many tries", outcome=Outcome.REFUSED
            )
