"""The review of flags, corrections of identity, and the bin."""

from filmroom.web.corrections import api, bin_pages, patient_pages, review_pages

ROUTERS = (review_pages.router, patient_pages.router, bin_pages.router, api.router)
