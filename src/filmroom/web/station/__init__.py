"""The acquisition station."""

from filmroom.web.station import captures, outbox, page, profiles, worklist

ROUTERS = (
    *(page.router, captures.api, worklist.api),
    *(outbox.pages, outbox.api, profiles.pages, profiles.api),
)
