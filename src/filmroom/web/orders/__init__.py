"""Orders: their pages and API."""

from fastapi import APIRouter

ROUTERS: tuple[APIRouter, ...] = ()
