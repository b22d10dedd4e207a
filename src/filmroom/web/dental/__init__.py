"""Dental mounts and the tooth chart."""

from fastapi import APIRouter

from filmroom.web.dental import api, pages, sharing

ROUTERS: tuple[APIRouter, ...] = (pages.router, api.router, sharing.router)
