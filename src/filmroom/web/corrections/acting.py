"""What the routes share."""

from collections.abc import Callable
from typing import Annotated

from fastapi import Depends, Request, Response

from filmroom.archive.corrections.log import Signed
from filmroom.errors import FilmroomError, NotFoundError, StorageError
from filmroom.web.failures import form_again
from filmroom.web.rendering import redirect
from filmroom.web.site import name_of, site_of
from filmroom.workflows.corrections.correcting import Correcting


async def _typed(request: Request) -> dict[str, str]:
    return {name: str(text) for name, text in (await request.form()).items()}


Typed = Annotated[dict[str, str], Depends(_typed)]


def signed(request: Request, reason: str) -> Signed:
    return Signed(name_of(request), reason)


def correcting(request: Request, reason: str) -> Correcting:
    site = site_of(request)
    return Correcting(site.archive, site.desk, signed(request, reason))


def attempt(
    request: Request, act: Callable[[], str], template: str, values: Callable[[], dict[str, object]]
) -> Response:
    """Goes to the address that `act` returns, or shows the form again with what was wrong."""
    try:
        return redirect(act())
    except (StorageError, NotFoundError):
        raise
    except FilmroomError as error:
        return form_again(request, template, error, **values())
