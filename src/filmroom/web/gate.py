"""Every request passes here before its route sees it, and before its body is read."""

import re
from collections.abc import Sequence
from typing import NamedTuple
from urllib.parse import quote, urlencode

from fastapi import Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import BaseRoute, Match
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from filmroom.archive.accounts import Role
from filmroom.archive.audit_entry import acting_as
from filmroom.errors import FilmroomError
from filmroom.web.access import ANYONE, Access, access_of
from filmroom.web.audit.recording import Recording, actor_of
from filmroom.web.cookies import csrf_token, is_from_our_page, read_cookie
from filmroom.web.failures import explain
from filmroom.web.links import reach
from filmroom.web.rendering import redirect
from filmroom.web.site import site_of, visit_of

_SAFE_METHODS = ("GET", "HEAD", "OPTIONS")
# The routes that a link's holder may use are served again below this.
_BELOW_A_LINK = re.compile(r"/shared/([0-9]+)(?=/)")


class _Found(NamedTuple):
    # Its method and its path's pattern. Empty if there is none.
    route: str
    parameters: dict[str, str]
    access: Access


class Gate:
    def __init__(self, app: ASGIApp, routes: Sequence[BaseRoute]) -> None:
        self._app, self._routes = app, routes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
        elif scope["type"] != "http":
            await send({"type": "websocket.close"})
        else:
            await self._pass(Request(scope, receive), send)

    async def _pass(self, request: Request, send: Send) -> None:
        scope, receive, body = request.scope, request.receive, b""
        if below := _BELOW_A_LINK.match(scope["path"]):
            scope["root_path"] = below[0]
        found = self._find(request)
        recording = Recording(request, found.route, found.parameters)
        try:
            answerer = await (
                _admit_guest(request, found, below[1]) if below else _admit(request, found.access)
            )
            if answerer is None:
                if found.access.max_body is not None:
                    body = await _read_body(request, found.access.max_body)
                    receive = _replaying(body, receive)
                _require_proof(request, body)
        except (HTTPException, FilmroomError) as error:
            answerer = explain(request, error)
        except ClientDisconnect:
            return

        async def send_recorded(message: Message) -> None:
            if message["type"] == "http.response.start":
                await recording.end(message["status"], turned_away=answerer is not None)
                headers = MutableHeaders(scope=message)
                if below and answerer is None and "location" in headers:
                    headers["location"] = below[0] + headers["location"]
            await send(message)

        with acting_as(actor_of(request)):
            if answerer is None:
                await recording.begin(body)
            try:
                await (answerer or self._app)(scope, receive, send_recorded)
            except Exception:
                await recording.end(500)
                raise

    def _find(self, request: Request) -> _Found:
        for route in self._routes:
            match, matched = route.matches(request.scope)
            if match is Match.FULL:
                name = f"{request.method} {getattr(route, 'path', '')}"
                return _Found(name, matched.get("path_params", {}), access_of(route))
        # Only someone who is signed in learns that an address does not exist.
        is_page = "text/html" in request.headers.get("accept", "")
        return _Found("", {}, Access(Role.VIEWER, page=is_page))


async def _admit(request: Request, access: Access) -> ASGIApp | None:
    """Raises, or returns the answer that sends the visitor elsewhere, or lets them in."""
    visit, token = visit_of(request), _bearer_token(request)
    visit.page = access.page
    if access.role is ANYONE:
        visit.csrf_token = csrf_token(read_cookie(request, "visitor"))
        return None
    await run_in_threadpool(_identify, request, token)
    if visit.account is None and access.page and request.method == "GET" and token is None:
        return redirect(_sign_in_address(request))
    if visit.account is None:
        reason = "sign in first" if token is None else "the token is wrong or was revoked"
        raise HTTPException(401, reason, {"WWW-Authenticate": 'Bearer realm="Filmroom"'})
    if not visit.account.role.includes(access.role):
        raise HTTPException(
            403, f"this needs the {access.role} role, and yours is {visit.account.role}"
        )
    return None


async def _admit_guest(request: Request, found: _Found, link_id: str) -> ASGIApp | None:
    """No session and no token counts here, so staff who try a link see what its holder sees."""
    visit_of(request).page = found.access.page or "text/html" in request.headers.get("accept", "")
    link = await run_in_threadpool(reach.enter, request, link_id)
    if not link:
        raise HTTPException(401, reach.INCOMPLETE)
    own_page = "GET /studies/{study_key}", {"study_key": link.study_key}
    if (found.route, found.parameters) == own_page:
        return redirect(f"/shared/{link.id}")
    reach.require_within(link, found.route, found.parameters, request.query_params.keys())
    return None


def _require_proof(request: Request, body: bytes) -> None:
    visit = visit_of(request)
    # No browser adds a token by itself, so a request with one cannot be forged.
    by_token = visit.account is not None and not visit.session
    needs_proof = request.method not in _SAFE_METHODS and not by_token
    if needs_proof and not is_from_our_page(request, body, visit.csrf_token):
        raise HTTPException(
            403,
            "this form is out of date or came from another site; reload its page and try "
            "again, with cookies allowed",
        )


def _bearer_token(request: Request) -> str | None:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else None


def _identify(request: Request, token: str | None) -> None:
    accounts, visit = site_of(request).accounts, visit_of(request)
    if token is not None:
        visit.account = accounts.by_token(token)
    elif (secret := read_cookie(request, "session")) and (user := accounts.by_session(secret)):
        visit.account, visit.session, visit.csrf_token = user, secret, csrf_token(secret)


def _sign_in_address(request: Request) -> str:
    wanted = quote(request.scope["path"])
    if query := request.scope["query_string"].decode("latin-1"):
        wanted += f"?{query}"
    return "/sign-in" if wanted == "/" else f"/sign-in?{urlencode({'next': wanted})}"


async def _read_body(request: Request, limit: int) -> bytes:
    body = bytearray()
    async for piece in request.stream():
        body += piece
        if len(body) > limit:
            raise HTTPException(413, f"the request is larger than {limit:,} bytes")
    return bytes(body)


def _replaying(body: bytes, receive: Receive) -> Receive:
    unread: list[Message] = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return unread.pop() if unread else await receive()

    return replay
