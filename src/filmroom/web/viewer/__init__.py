"""The diagnostic viewer's page, and what it reads."""

from fastapi import APIRouter

from filmroom.web.viewer import page, reading
from filmroom.web.viewer.page import is_built as is_built

ROUTERS: tuple[APIRouter, ...] = (page.router, reading.router)
