"""Calls other DICOM systems: tests them, and sends to them."""

import ipaddress
import socket
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from filmroom.archive.archive import Archive
from filmroom.archive.devices import Device
from filmroom.archive.queries import StoredInstance
from filmroom.dicom import part10
from filmroom.dicom.elements import ascii_text
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.dicom.scan import scan
from filmroom.errors import FilmroomError, NotFoundError
from filmroom.limits import Limits
from filmroom.net.client import echo
from filmroom.net.peer import Peer
from filmroom.net.store_client import Outgoing, StoreResult, store_all
from filmroom.workflows.encryption import tls_of
from filmroom.workflows.sources import Skipped, Source, find_sources

_SOP_CLASS, _SOP_INSTANCE = 0x00080016, 0x00080018


def peer_of(archive: Archive, device: Device) -> Peer:
    if device.port is None:
        raise FilmroomError(
            f"{device.name or device.source} has no port saved, so it cannot be called; "
            "add the port that it listens on"
        )
    tls = replace(tls_of(archive.settings), pin=device.fingerprint) if device.tls else None
    return Peer(device.ae_title, device.host, device.port, tls)


def is_at(device: Device, address: str, *, in_doubt: bool = False) -> bool:
    """`in_doubt` is the answer while the device's host name cannot be looked up."""
    if device.host == address:
        return True
    try:
        ipaddress.ip_address(device.host)
    except ValueError:
        try:
            return any(found[4][0] == address for found in socket.getaddrinfo(device.host, None))
        except (OSError, UnicodeError):
            return in_doubt
    return False


def find_peer(archive: Archive, text: str) -> Peer:
    """A saved name, or `AE@HOST:PORT`, which may end in `/tls` or `/tls=FINGERPRINT`."""
    try:
        return peer_of(archive, archive.devices.lookup(text))
    except NotFoundError:
        if "@" not in text:
            raise NotFoundError(
                f"{text!r} is neither a saved device nor of the form AE@HOST:PORT"
            ) from None
    if (peer := Peer.parse(text)).tls:
        return replace(peer, tls=replace(tls_of(archive.settings), pin=peer.tls.pin))
    return peer


def echo_device(archive: Archive, device: Device) -> None:
    echo(peer_of(archive, device), calling_ae=archive.settings.ae_title, limits=archive.limits)


def outgoing_instance(archive: Archive, instance: StoredInstance) -> Outgoing:
    opener = partial(archive.images.open, instance)
    return Outgoing(instance.sop_class, instance.sop_instance, instance.transfer_syntax, opener)


def outgoing_file(source: Source, limits: Limits) -> Outgoing:
    """Raises unless the file is whole. Its data set's UIDs count, not its header's."""

    @contextmanager
    def opener() -> Iterator[EncodedDataSet]:
        with source.open(limits) as file:
            yield file.data

    with source.open_instance(limits) as file:
        values = scan(file.data, {_SOP_CLASS, _SOP_INSTANCE}, limits=limits).values
        sop_class, sop_instance = (
            ascii_text(values.get(tag, b"")) or file.meta_text(meta_tag)
            for tag, meta_tag in (
                (_SOP_CLASS, part10.SOP_CLASS),
                (_SOP_INSTANCE, part10.SOP_INSTANCE),
            )
        )
    if not (sop_class and sop_instance):
        raise FilmroomError("it has no SOP class or instance UID")
    return Outgoing(sop_class, sop_instance, file.data.transfer_syntax, opener)


def outgoing_files(
    paths: Iterable[Path], limits: Limits
) -> tuple[dict[Outgoing, str], list[Skipped]]:
    """Each instance in what a user named, with the name of its file."""
    sources, skipped = find_sources(paths, limits)
    names = {}
    for source in sources:
        try:
            names[outgoing_file(source, limits)] = source.name
        except FilmroomError as error:
            skipped.append(Skipped.because(source.name, error))
    return names, skipped


def send(
    archive: Archive,
    peer: Peer,
    items: Iterable[Outgoing],
    *,
    originator: tuple[str, int] | None = None,
) -> Generator[StoreResult, None, None]:
    return store_all(
        peer,
        items,
        calling_ae=archive.settings.ae_title,
        limits=archive.limits,
        move_originator=originator,
        scratch=archive.scratch,
    )
