"""The routes that the viewer's script reads. `viewer/src/server/types.ts` has their shapes."""

import asyncio
from collections.abc import Callable
from typing import Annotated, TypeVar

from fastapi import APIRouter, Depends, Response
from fastapi.responses import JSONResponse

from filmroom.archive.accounts import Role
from filmroom.web.access import allow
from filmroom.web.site import CurrentSite
from filmroom.web.viewer.manifests import stack_manifest, study_manifest
from filmroom.web.viewer.records import pack_frames
from filmroom.workflows.viewing import MOST_TAG_ROWS, Viewing

router = APIRouter(prefix="/studies/{study_key}/viewer", include_in_schema=False)

_Result = TypeVar("_Result")
# The browser's own PDF reader shows it. Whatever it holds may load and run nothing of ours.
_PDF_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'; sandbox",
    "Content-Disposition": 'inline; filename="document.pdf"',
    "Cross-Origin-Opener-Policy": "same-origin",
}


async def _viewing(site: CurrentSite) -> Viewing:
    return site.viewing


_Viewing = Annotated[Viewing, Depends(_viewing)]


async def in_turn(viewing: Viewing, work: Callable[[], _Result]) -> _Result:
    """A request that waits for a worker holds no thread."""
    return await asyncio.wrap_future(viewing.workers.submit(work))


@router.get("/manifest")
@allow(Role.VIEWER)
def manifest(site: CurrentSite, study_key: str) -> Response:
    return JSONResponse(study_manifest(site.archive, study_key))


@router.get("/{image_key}/stack")
@allow(Role.VIEWER)
async def stack(viewing: _Viewing, study_key: str, image_key: str) -> Response:
    return await in_turn(
        viewing, lambda: JSONResponse(stack_manifest(viewing.arrange(study_key, image_key)))
    )


@router.get("/{image_key}/frames")
@allow(Role.VIEWER)
async def frames(viewing: _Viewing, study_key: str, image_key: str, first: int = 1) -> Response:
    content = await in_turn(
        viewing, lambda: pack_frames(viewing.frames(study_key, image_key, first - 1))
    )
    return Response(content, media_type="application/octet-stream")


@router.get("/{image_key}/tags")
@allow(Role.VIEWER)
async def tags(viewing: _Viewing, study_key: str, image_key: str) -> Response:
    rows = await in_turn(viewing, lambda: viewing.tags(study_key, image_key))
    return JSONResponse({"rows": rows[:MOST_TAG_ROWS], "complete": len(rows) <= MOST_TAG_ROWS})


@router.get("/{image_key}/pdf")
@allow(Role.VIEWER, page=True)
async def pdf(viewing: _Viewing, study_key: str, image_key: str) -> Response:
    document = await in_turn(viewing, lambda: viewing.pdf(study_key, image_key))
    return Response(document, media_type="application/pdf", headers=_PDF_HEADERS)
