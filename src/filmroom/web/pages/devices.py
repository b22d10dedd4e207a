"""Devices and the connection log."""

from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Form, Request, Response
from pydantic import BaseModel

from filmroom.archive.accounts import Role
from filmroom.archive.devices import Device
from filmroom.archive.worklist_log import WorklistLog
from filmroom.errors import FilmroomError, NotFoundError
from filmroom.web.access import allow
from filmroom.web.api.devices import DeviceId
from filmroom.web.failures import form_again
from filmroom.web.pages.forms import Field
from filmroom.web.rendering import destination, redirect, render_page
from filmroom.web.site import CurrentSite, Site
from filmroom.workflows.peers import echo_device

router = APIRouter(include_in_schema=False)

_LOG_ENTRIES = 200


class DeviceForm(BaseModel):
    name: str = ""
    ae_title: str = ""
    host: str = ""
    port: str = ""
    charset: str = ""
    approved: bool = False
    worklist_charset: str = ""
    own_station_only: bool = False
    tls: bool = False
    fingerprint: str = ""
    # Of the device that the form was made for.
    source: str = ""

    def applied_to(self, device: Device) -> Device:
        try:
            port = int(self.port) if self.port.strip() else None
        except ValueError:
            raise FilmroomError("a port is a number from 1 to 65535") from None
        return replace(device, **self.model_dump(exclude={"port", "source"}), port=port)


@router.get("/devices")
@allow(Role.ADMIN, page=True)
def device_list(request: Request, site: CurrentSite) -> Response:
    return render_page(request, "devices.html", status=200, **_listing(request, site))


@router.post("/devices")
@allow(Role.ADMIN, page=True)
def add(request: Request, site: CurrentSite, form: Annotated[DeviceForm, Form()]) -> Response:
    try:
        site.archive.devices.save(form.applied_to(Device(name=None, ae_title="", host="")))
    except FilmroomError as error:
        return form_again(request, "devices.html", error, **_listing(request, site, form=form))
    return redirect("/devices?done=saved")


@router.get("/devices/{device_id}")
@allow(Role.ADMIN, page=True)
def device_form(request: Request, site: CurrentSite, device_id: DeviceId) -> Response:
    device = site.archive.devices.get(device_id)
    return render_page(request, "device.html", status=200, form=device, **_about(site, device))


@router.post("/devices/{device_id}")
@allow(Role.ADMIN, page=True)
def edit(
    request: Request, site: CurrentSite, device_id: DeviceId, form: Annotated[DeviceForm, Form()]
) -> Response:
    device = _as_shown(site, device_id, form.source)
    try:
        site.archive.devices.save(form.applied_to(device))
    except FilmroomError as error:
        return form_again(request, "device.html", error, form=form, **_about(site, device))
    return redirect("/devices?done=saved")


@router.post("/devices/{device_id}/approve")
@allow(Role.ADMIN, page=True)
def approve(site: CurrentSite, device_id: DeviceId, source: Field = "") -> Response:
    site.archive.devices.approve(_as_shown(site, device_id, source))
    return redirect("/devices?done=approved")


@router.post("/devices/{device_id}/remove")
@allow(Role.ADMIN, page=True)
def remove(site: CurrentSite, device_id: DeviceId, source: Field = "") -> Response:
    site.archive.devices.remove(_as_shown(site, device_id, source))
    return redirect("/devices?done=removed")


@router.post("/devices/{device_id}/echo")
@allow(Role.ADMIN, page=True)
def echo(request: Request, site: CurrentSite, device_id: DeviceId, source: Field = "") -> Response:
    device = _as_shown(site, device_id, source)
    try:
        echo_device(site.archive, device)
    except FilmroomError as error:
        outcome = {"problem": f"The test of {device.name or device.source} failed: {error}."}
    else:
        outcome = {"notice": f"{device.name or device.source} answered the echo."}
    return render_page(request, "devices.html", status=200, **_listing(request, site, **outcome))


@router.get("/connections")
@allow(Role.ADMIN, page=True)
def connection_log(
    request: Request, site: CurrentSite, ae_title: str = "", problems: bool = False
) -> Response:
    entries = site.archive.connections.latest(
        _LOG_ENTRIES, ae_title=ae_title.strip() or None, only_problems=problems
    )
    return render_page(
        request,
        "connections.html",
        entries=entries,
        is_cut=len(entries) == _LOG_ENTRIES,
        ae_title=ae_title,
        problems=problems,
        titles=sorted({device.ae_title for device in site.archive.devices.all()}),
        destination=destination(request),
    )


def _about(site: Site, device: Device) -> dict[str, object]:
    return {"device": device, "queries": WorklistLog(site.archive.database).of_device(device.id)}


def _as_shown(site: Site, device_id: int, source: str) -> Device:
    """A page that is out of date must not approve another title or address than it shows."""
    device = site.archive.devices.get(device_id)
    if _printable(device.source) != _printable(source):
        raise NotFoundError("that device has changed since the page was loaded; reload it")
    return device


def _printable(text: str) -> str:
    """Control characters in a caller's AE title do not survive the trip through a form."""
    return "".join(character for character in text if " " <= character <= "~")


def _listing(request: Request, site: Site, **more: object) -> dict[str, object]:
    devices = site.archive.devices.all()
    return {
        "waiting": [device for device in devices if device.name is None],
        "saved": [device for device in devices if device.name is not None],
        "destination": destination(request),
        "form": DeviceForm(approved=True),
    } | more
