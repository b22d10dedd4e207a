"""Who is calling, and whether they may do more than echo."""

import ipaddress
import logging
from dataclasses import dataclass

from filmroom.archive.archive import Archive
from filmroom.archive.devices import Device
from filmroom.errors import StorageError
from filmroom.workflows.peers import is_at


@dataclass(frozen=True)
class Caller:
    device: Device
    trusted: bool


def identify(archive: Archive, ae_title: str, address: str) -> Caller:
    """An unknown caller joins the waiting list, unless it is trusted for being on this machine."""
    local = archive.settings.trust_loopback and ipaddress.ip_address(address).is_loopback
    known = [device for device in archive.devices.titled(ae_title) if is_at(device, address)]
    stranger = Device(name=None, ae_title=ae_title, host=address, approved=False)
    device = max(known, key=lambda device: device.approved, default=stranger)
    if known or not local:
        try:
            archive.devices.saw(device)
        except StorageError as error:  # a full disk must not stop queries
            logging.getLogger(__name__).warning("A call cannot be noted: %s", error)
    return Caller(device, local or device.approved)
