"""PET volumes, their SUV and regions, for the viewer."""

from fastapi import APIRouter

ROUTERS: tuple[APIRouter, ...] = ()
