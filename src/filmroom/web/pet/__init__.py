"""PET volumes, their SUV and regions, for the viewer."""

from fastapi import APIRouter

from filmroom.web.pet import routes

ROUTERS: tuple[APIRouter, ...] = (routes.router,)
