"""Storage Commitment Push Model (PS3.4 annex J)."""

from filmroom.scp.call import Service

SERVICES: dict[str, Service] = {}
