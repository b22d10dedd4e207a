"""Modality Performed Procedure Step (PS3.4 section F.7)."""

from filmroom.scp.call import Service

SERVICES: dict[str, Service] = {}
