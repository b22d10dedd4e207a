"""Other DICOM systems: those that may call us, those that wait to, and those that we can call."""

import ipaddress
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from sqlalchemy import Boolean, Connection, bindparam, delete, insert, select, update

from filmroom.addressing import ae_title_fault, checked_fingerprint, is_host
from filmroom.archive.database import Database
from filmroom.archive.forward_rules import require_unused
from filmroom.archive.order_schema import worklist_queries
from filmroom.archive.prepared import Prepared
from filmroom.archive.schema import devices
from filmroom.dicom.charsets import codec_for, writable_term
from filmroom.errors import FilmroomError, NotFoundError

_MAX_WAITING = 200
_TITLED = Prepared(select(devices).filter_by(ae_title=bindparam("title")).order_by(devices.c.id))
_IS_FLAG = {column.name: isinstance(column.type, Boolean) for column in devices.c}


@dataclass(frozen=True, kw_only=True)
class Device:
    """Known by its AE title and host together."""

    id: int = 0
    # None while it is in the waiting list.
    name: str | None
    ae_title: str
    host: str
    # Where it listens. With a port, it is a peer that images can be sent to.
    port: int | None = None
    # Whether it may store, query and retrieve.
    approved: bool = True
    # For text whose character set is missing or wrong.
    charset: str = ""
    last_seen: float | None = None
    # What worklist answers are written in. Empty leaves the choice to each query.
    worklist_charset: str = ""
    # Whether its worklist leaves out the orders that name other stations.
    own_station_only: bool = False
    # Whether it is called with TLS, and then the one certificate that it may show, if any.
    tls: bool = False
    fingerprint: str = ""

    @property
    def source(self) -> str:
        return f"{self.ae_title}@{self.host}"


def _device(row: Sequence[Any]) -> Device:
    """From the driver's own row, in which SQLite's flags are numbers."""
    columns = zip(_IS_FLAG.items(), row, strict=True)
    values: dict[str, Any] = {name: bool(one) if flag else one for (name, flag), one in columns}
    return Device(**values)


class Devices:
    def __init__(self, database: Database) -> None:
        self._database = database

    def all(self) -> list[Device]:
        return self._where()

    def titled(self, ae_title: str) -> list[Device]:
        with self._database.reading() as db:
            return [_device(row) for row in _TITLED.run(db, {"title": ae_title})]

    def _where(self, **equal: object) -> list[Device]:
        with self._database.reading() as db:
            rows = db.execute(select(devices).filter_by(**equal).order_by(devices.c.id))
            return [Device(**row) for row in rows.mappings()]

    def get(self, device_id: int) -> Device:
        for device in self._where(id=device_id):
            return device
        raise NotFoundError("that device is no longer in the list")

    def lookup(self, text: str) -> Device:
        """By name, else by `AE@HOST`, else by AE title."""
        known = self.all()
        found = (
            [d for d in known if d.name and d.name.casefold() == text.casefold()]
            or [d for d in known if d.source == text]
            or [d for d in known if d.ae_title == text]
        )
        if len(found) > 1:
            raise FilmroomError(f"{text!r} could be {' or '.join(d.source for d in found)}")
        if not found:
            raise NotFoundError(f"no device is called {text!r}; `filmroom device list` shows them")
        return found[0]

    def save(self, device: Device) -> Device:
        """Adds or changes a device. A new one takes over its entry in the waiting list."""
        device = _checked(device)
        with self._database.writing() as db:
            for other in (Device(**row) for row in db.execute(select(devices)).mappings().all()):
                if other.id == device.id:
                    continue
                if other.source == device.source and other.name is None:
                    db.execute(delete(devices).filter_by(id=other.id))
                    device = replace(device, last_seen=other.last_seen)
                elif other.source == device.source:
                    raise FilmroomError(f"{device.source} is already saved as {other.name!r}")
                elif (other.name or "").casefold() == (device.name or "").casefold():
                    raise FilmroomError(f"another device is already called {other.name!r}")
            if not device.id:
                return replace(device, id=_insert(db, device))
            if not db.execute(update(devices).filter_by(id=device.id), asdict(device)).rowcount:
                raise NotFoundError("that device is no longer in the list")
            return device

    def approve(self, device: Device, name: str | None = None) -> Device:
        taken = {(other.name or "").casefold() for other in self.all()}
        title = device.ae_title if device.ae_title.casefold() not in taken else ""
        suggested = title or f"{device.ae_title} at {device.host}".strip()
        return self.save(replace(device, name=name or device.name or suggested, approved=True))

    def remove(self, device: Device) -> None:
        with self._database.writing() as db:
            require_unused(db, device.id)
            db.execute(delete(devices).filter_by(id=device.id))
            db.execute(delete(worklist_queries).filter_by(device=device.id))

    def saw(self, device: Device) -> None:
        """Notes a call. A caller without an id joins the waiting list."""
        now = time.time()
        if device.last_seen is not None and now - device.last_seen < 60:
            return
        with self._database.writing() as db:
            same = update(devices).filter_by(ae_title=device.ae_title, host=device.host)
            if db.execute(same.values(last_seen=now)).rowcount or device.id:
                return
            _insert(db, replace(device, last_seen=now))
            waiting = select(devices.c.id).where(devices.c.name.is_(None))
            surplus = waiting.order_by(devices.c.last_seen.desc().nulls_last()).offset(_MAX_WAITING)
            db.execute(delete(devices).where(devices.c.id.in_(surplus)))


def _insert(db: Connection, device: Device) -> int:
    row = {name: value for name, value in asdict(device).items() if name != "id"}
    return int(db.execute(insert(devices).returning(devices.c.id), row).scalar_one())


def _checked(device: Device) -> Device:
    name, title, host = (device.name or "").strip(), device.ae_title.strip(), device.host.strip()
    if not 0 < len(name) <= 80 or not name.isprintable():
        raise FilmroomError("a device needs a name, of at most 80 characters")
    # A device that has called is taken as it spelled itself.
    if not device.id and (fault := ae_title_fault(title)):
        raise FilmroomError(fault)
    try:
        host = str(ipaddress.ip_address(host.strip("[]")))
    except ValueError:
        if not is_host(host):
            raise FilmroomError(f"{host!r} is not an IP address or a host name") from None
    if device.port is not None and not 0 < device.port < 65536:
        raise FilmroomError("a port is a number from 1 to 65535")
    if charset := device.charset.strip():
        codec_for(charset)
    answers = writable_term(device.worklist_charset) if device.worklist_charset.strip() else ""
    if device.fingerprint.strip() and not device.tls:
        raise FilmroomError("a fingerprint is only used with TLS; turn TLS on, or leave it out")
    pin = device.fingerprint.strip() and checked_fingerprint(device.fingerprint)
    device = replace(device, fingerprint=pin)
    return replace(
        device, name=name, ae_title=title, host=host, charset=charset, worklist_charset=answers
    )
