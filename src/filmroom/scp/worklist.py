"""Modality Worklist (PS3.4 annex K)."""

from filmroom.scp.call import Service

SERVICES: dict[str, Service] = {}
