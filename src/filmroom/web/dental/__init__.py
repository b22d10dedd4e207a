"""Dental mounts and the tooth chart."""

from fastapi import APIRouter

ROUTERS: tuple[APIRouter, ...] = ()
