"""Printing a study to film or paper."""

from fastapi import APIRouter

ROUTERS: tuple[APIRouter, ...] = ()
