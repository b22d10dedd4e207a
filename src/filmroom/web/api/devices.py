"""Devices and the connection log."""

import datetime
from dataclasses import asdict, replace
from typing import Annotated, Self

from fastapi import HTTPException, Path, Query
from pydantic import BaseModel, Field

from filmroom.archive import devices
from filmroom.archive.accounts import Role
from filmroom.archive.worklist_log import LoggedQuery, WorklistLog
from filmroom.net.errors import NetworkError
from filmroom.web.access import allow
from filmroom.web.api.routing import Body, new_router
from filmroom.web.site import CurrentSite
from filmroom.workflows.peers import echo_device as echo

router = new_router("devices")

DeviceId = Annotated[int, Path(gt=0, lt=1 << 63)]


class DeviceSettings(Body):
    name: str
    ae_title: str
    host: str
    port: int | None = Field(None, description="With a port, studies can be sent to it.")
    approved: bool = Field(True, description="It may store, query and retrieve.")
    charset: str = Field("", description="For text without a valid character set.")
    worklist_charset: str = Field("", description="What its worklist is written in.")
    own_station_only: bool = Field(False, description="Its worklist omits other stations' orders.")
    tls: bool = Field(False, description="It is called with TLS.")
    fingerprint: str = Field("", description="The SHA-256 of the one certificate that it may show.")


class Device(BaseModel):
    id: int
    name: str | None = Field(description="Null while it waits for approval.")
    ae_title: str
    host: str
    port: int | None
    approved: bool
    charset: str
    worklist_charset: str
    own_station_only: bool
    tls: bool
    fingerprint: str
    last_seen: datetime.datetime | None

    @classmethod
    def of(cls, device: devices.Device) -> Self:
        return cls(**asdict(device))


class Connection(BaseModel):
    started_at: datetime.datetime
    address: str
    calling_ae: str
    called_ae: str
    summary: str
    problems: list[str]


@router.get("/devices")
@allow(Role.ADMIN)
def list_devices(site: CurrentSite) -> list[Device]:
    """Those that are saved, and those that wait for approval."""
    return [Device.of(device) for device in site.archive.devices.all()]


@router.post("/devices", status_code=201)
@allow(Role.ADMIN)
def add_device(site: CurrentSite, settings: DeviceSettings) -> Device:
    return Device.of(site.archive.devices.save(devices.Device(**settings.model_dump())))


@router.put("/devices/{device_id}")
@allow(Role.ADMIN)
def change_device(site: CurrentSite, device_id: DeviceId, settings: DeviceSettings) -> Device:
    """A setting that is left out stays as it is."""
    known = site.archive.devices.get(device_id)
    changed = replace(known, **settings.model_dump(exclude_unset=True))
    return Device.of(site.archive.devices.save(changed))


@router.post("/devices/{device_id}/approve")
@allow(Role.ADMIN)
def approve_device(site: CurrentSite, device_id: DeviceId) -> Device:
    return Device.of(site.archive.devices.approve(site.archive.devices.get(device_id)))


@router.post("/devices/{device_id}/echo", status_code=204)
@allow(Role.ADMIN)
def echo_device(site: CurrentSite, device_id: DeviceId) -> None:
    """502, with the reason, if it does not answer."""
    try:
        echo(site.archive, site.archive.devices.get(device_id))
    except NetworkError as error:
        raise HTTPException(502, str(error)) from error


@router.get("/devices/{device_id}/worklist-queries")
@allow(Role.ADMIN)
def list_worklist_queries(site: CurrentSite, device_id: DeviceId) -> list[LoggedQuery]:
    """Its latest queries and their answers, newest first."""
    return WorklistLog(site.archive.database).of_device(site.archive.devices.get(device_id).id)


@router.delete("/devices/{device_id}", status_code=204)
@allow(Role.ADMIN)
def remove_device(site: CurrentSite, device_id: DeviceId) -> None:
    site.archive.devices.remove(site.archive.devices.get(device_id))


@router.get("/connections")
@allow(Role.ADMIN)
def list_connections(
    site: CurrentSite,
    ae_title: str | None = None,
    problems: Annotated[bool, Query(description="Only those with one.")] = False,
    limit: Annotated[int, Query(ge=1, le=10_000)] = 200,
) -> list[Connection]:
    """The connection log, newest first."""
    entries = site.archive.connections.latest(limit, ae_title=ae_title, only_problems=problems)
    return [Connection(**asdict(entry)) for entry in entries]
