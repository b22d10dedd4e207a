"""The cookies, and the CSRF tokens that are derived from them."""

import hashlib
import hmac
import re
from typing import Literal
from urllib.parse import parse_qsl

from fastapi import Request, Response

# "visitor" stands in for the session on the forms that come before one.
Purpose = Literal["session", "visitor", "link"]
CSRF_FIELD, CSRF_HEADER = "csrf_token", "X-CSRF-Token"


def _name(request: Request, purpose: Purpose) -> str:
    """Browsers share cookies between all the ports of a host."""
    port = re.search(r":([0-9]{1,5})$", request.headers.get("host", ""))
    # With this prefix, they take it from no other host and from no page without HTTPS.
    prefix = "__Host-" if request.scope["scheme"] == "https" else ""
    return f"{prefix}filmroom_{purpose}{f'_{port[1]}' if port else ''}"


def read_cookie(request: Request, purpose: Purpose) -> str:
    return request.cookies.get(_name(request, purpose), "")


def write_cookie(
    request: Request, response: Response, purpose: Purpose, secret: str, path: str = "/"
) -> None:
    """An empty secret removes the cookie."""
    response.set_cookie(
        _name(request, purpose),
        secret,
        max_age=None if secret else 0,
        path=path,
        httponly=True,
        samesite="lax",
        secure=request.scope["scheme"] == "https",
    )


def csrf_token(secret: str) -> str:
    return hmac.new(secret.encode(), b"csrf", hashlib.sha256).hexdigest() if secret else ""


def is_from_our_page(request: Request, body: bytes, expected: str) -> bool:
    sent = request.headers.get(CSRF_HEADER) or dict(parse_qsl(body.decode("latin-1"))).get(
        CSRF_FIELD, ""
    )
    return (
        bool(expected)
        and hmac.compare_digest(sent.encode(), expected.encode())
        and _is_same_origin(request)
    )


def _is_same_origin(request: Request) -> bool:
    """A page on another port of this host can plant a cookie, and so know its token."""
    headers = request.headers
    if site := headers.get("sec-fetch-site"):
        return site in ("same-origin", "none")
    # Over plain HTTP, browsers send only this.
    if origin := headers.get("origin"):
        return origin.partition("://")[2] in (headers.get("host"), headers.get("x-forwarded-host"))
    return True
