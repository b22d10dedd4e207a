"""Films that devices printed."""

from filmroom.web.inbox import api, pages

ROUTERS = (pages.router, api.router)
