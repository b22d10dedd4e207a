"""DICOMweb (PS3.18)."""

from fastapi import APIRouter

from filmroom.web.dicomweb import bulk, instances, metadata, rendered, search, store, uri

ROUTERS: tuple[APIRouter, ...] = tuple(
    service.router for service in (search, rendered, bulk, instances, metadata, store, uri)
)
