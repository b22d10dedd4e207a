"""Orders: their pages and API."""

from fastapi import APIRouter

from filmroom.web.orders import api, day, form

# The day's come first, so that /orders/import is not taken for an order.
ROUTERS: tuple[APIRouter, ...] = (api.router, day.router, form.router)
