"""The pictures that pages show."""

import asyncio
from typing import Literal

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from filmroom import __version__
from filmroom.archive.accounts import Role
from filmroom.web.access import allow
from filmroom.web.site import CurrentSite
from filmroom.workflows.pictures import FULL_SIZE, THUMBNAIL, Rendition
from filmroom.workflows.studies import get_instance

router = APIRouter(include_in_schema=False)

_SIZES = {
    "thumbnail": THUMBNAIL,
    # Shown in the viewer until the image itself has loaded.
    "preview": Rendition(kind="jpeg", fit=(1024, 1024), quality=85),
    # JPEG's ringing shows when a small image is enlarged.
    "screen": Rendition(kind="png", fit=(2048, 2048)),
    "full": FULL_SIZE["png"],
}


@router.get("/studies/{study_key}/pictures/{image_key}")
@allow(Role.VIEWER)
async def picture(
    request: Request,
    site: CurrentSite,
    study_key: str,
    image_key: str,
    size: Literal["thumbnail", "preview", "screen", "full"] = "screen",
    frame: int = 1,
) -> Response:
    instance = await run_in_threadpool(get_instance, site.archive, study_key, image_key)
    tag = f'"{image_key}-{frame}-{size}-{__version__}"'
    # The browser asks each time, so that its copy is of no use after signing out.
    headers = {"ETag": tag, "Cache-Control": "private, no-cache"}
    if tag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    drawing = site.pictures.draw(instance, _SIZES[size], frame - 1)
    content = await asyncio.shield(asyncio.wrap_future(drawing))
    return Response(content, media_type=f"image/{_SIZES[size].kind}", headers=headers)
