"""Errors as a page for people, or as JSON for programs."""

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from filmroom.archive.accounts import SignInError
from filmroom.archive.throttle import ThrottledError
from filmroom.errors import (
    ConflictError,
    DiskFullError,
    FilmroomError,
    NotFoundError,
    StorageError,
    UnreachableError,
)
from filmroom.vet import UnknownTermError
from filmroom.web.headers import SECURITY_HEADERS
from filmroom.web.rendering import is_for_guest, render_page
from filmroom.web.site import visit_of
from filmroom.web.wording import sentence

EXPLAINED = (FilmroomError, HTTPException, RequestValidationError, Exception)

# The first that fits counts.
_STATUSES = (
    (UnknownTermError, 400),
    (NotFoundError, 404),
    (SignInError, 403),
    (ConflictError, 409),
    (ThrottledError, 429),
    (DiskFullError, 507),
    (UnreachableError, 503),
    (StorageError, 500),
    (FilmroomError, 400),
    (RequestValidationError, 400),
)
_TITLES = {
    401: "You are signed out",
    403: "Not allowed",
    404: "Not found",
    500: "Something went wrong",
    503: "The archive is out of reach",
    507: "The disk is full",
}


def explain(request: Request, error: Exception) -> Response:
    status, message = _status(error), _message(error)
    response: Response
    if is_for_guest(request) and status >= 500:
        # The cause may name the practice's files and machines.
        message = "This cannot be shown just now. Please try again later, or ask the practice."
    if visit_of(request).page and is_for_guest(request):
        response = render_page(request, "shared_closed.html", status=status, message=message)
    elif visit_of(request).page:
        title = _TITLES.get(status, "That did not work")
        response = render_page(request, "error.html", status=status, title=title, message=message)
    else:
        response = JSONResponse({"detail": message}, status)
    # The answer to an unexpected error is sent from outside all middleware.
    response.headers.update(SECURITY_HEADERS | _headers(error))
    return response


def form_again(request: Request, template: str, error: FilmroomError, **values: object) -> Response:
    """The page that a form was on, with the reason that it was refused."""
    status, problem = _status(error), _message(error)
    response = render_page(request, template, status=status, problem=problem, **values)
    response.headers.update(_headers(error))
    return response


def _status(error: Exception) -> int:
    if isinstance(error, HTTPException):
        return error.status_code
    return next((status for kind, status in _STATUSES if isinstance(error, kind)), 500)


def _headers(error: Exception) -> dict[str, str]:
    if isinstance(error, ThrottledError):
        return {"Retry-After": str(error.seconds)}
    return dict(error.headers or {}) if isinstance(error, HTTPException) else {}


def _message(error: Exception) -> str:
    match error:
        case DiskFullError():
            return "The disk is full, so this could not be done. Free some space and try again."
        case FilmroomError():
            return sentence(str(error))
        case HTTPException(status_code=404):
            return "There is nothing at this address."
        case HTTPException():
            return sentence(error.detail)
        case RequestValidationError():
            first = error.errors()[0]
            return sentence(f"“{first['loc'][-1]}” is not right: {first['msg']}")
    return "Filmroom met a fault of its own. The server's log has the details."
