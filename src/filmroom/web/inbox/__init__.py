"""Films that devices printed."""

from fastapi import APIRouter

ROUTERS: tuple[APIRouter, ...] = ()
