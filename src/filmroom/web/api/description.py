"""What the server says of itself."""

from typing import Any

from fastapi import Request
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel, Field

from filmroom import __version__
from filmroom.archive.accounts import Role
from filmroom.web.access import access_of, allow
from filmroom.web.api.routing import new_router
from filmroom.web.rendering import destination
from filmroom.web.site import CurrentSite

router = new_router("server")


class Server(BaseModel):
    version: str
    ae_title: str
    addresses: list[str] = Field(description="Where devices reach it.")
    dicom_port: int | None
    dicom_tls_port: int | None
    warning: str | None = Field(description="About free disk space.")


@router.get("/server")
@allow(Role.VIEWER)
def get_server(request: Request, site: CurrentSite) -> Server:
    """What to type into a device, and whether the disk has room."""
    facts = {"version": __version__, "warning": site.archive.spools.warning()}
    ports = {"dicom_port": site.dicom_port, "dicom_tls_port": site.dicom_tls_port}
    return Server.model_validate(destination(request) | facts | ports)


@router.get("/openapi.json", include_in_schema=False)
@allow(Role.VIEWER)
def openapi(request: Request) -> dict[str, Any]:
    routes = request.app.routes
    schema = get_openapi(title="Filmroom", version=__version__, routes=routes)
    schema["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    schema["security"] = [{"token": []}]
    roles = {route.name: access_of(route).role for route in routes if route.include_in_schema}
    for operations in schema["paths"].values():
        for operation in operations.values():
            operation["x-least-role"] = roles[operation["operationId"]]
    return schema
