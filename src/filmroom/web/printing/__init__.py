"""Printing a study to film or paper."""

from filmroom.web.printing import api, page

ROUTERS = (api.router, page.router)
