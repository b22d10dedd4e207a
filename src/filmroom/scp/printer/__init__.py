"""The virtual printer (PS3.4 annex H)."""

from filmroom.scp.call import Service

SERVICES: dict[str, Service] = {}
