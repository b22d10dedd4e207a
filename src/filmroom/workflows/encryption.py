"""The TLS that the settings ask for, and the certificate that Filmroom makes for itself."""

import socket
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from filmroom.addressing import is_host
from filmroom.archive.filesystem import make_folder, own_files
from filmroom.archive.objects import FileStore
from filmroom.errors import FilmroomError
from filmroom.net.tls import ServerContexts, Tls
from filmroom.settings import Settings
from filmroom.workflows.addresses import addresses_for_devices, is_loopback

if TYPE_CHECKING:
    from filmroom.net.certificates import Certificate

_FOLDER, _CERTIFICATE, _KEY = "tls", "certificate.pem", "key.pem"


def own_certificate(settings: Settings) -> Path:
    return settings.data / _FOLDER / _CERTIFICATE


def tls_of(settings: Settings) -> Tls:
    certificate, key, trusted = (
        path and settings.data / path
        for path in (settings.tls_certificate, settings.tls_key, settings.tls_trusted)
    )
    if key and not certificate:
        raise FilmroomError("tls_key is set without tls_certificate; set both")
    own = own_certificate(settings)
    # Half of a pair is an error to be told of, and no reason to go on without TLS.
    if not certificate and (own.exists() or own.with_name(_KEY).exists()):
        certificate, key = own, own.with_name(_KEY)
    return Tls(certificate, key, trusted)


def server_contexts(settings: Settings, port: Literal["dicom", "http"]) -> ServerContexts | None:
    """None if that port has no TLS."""
    tls, verify = tls_of(settings), settings.tls_client_certificates in (port, "both")
    if port == "http" and not settings.https:
        if verify:
            raise FilmroomError("tls_client_certificates cannot cover HTTP while https is off")
        return None
    if tls.certificate:
        return ServerContexts(tls, verify=verify)
    if verify or not settings.plain_dicom:
        setting = "tls_client_certificates is set" if verify else "plain_dicom is off"
        raise FilmroomError(
            f"{setting}, but there is no certificate for TLS. Make one with `filmroom tls create`"
        )
    return None


def certificate_in_use(settings: Settings) -> "Certificate | None":
    """Raises if a server could not start with these settings and files."""
    server_contexts(settings, "dicom")
    server_contexts(settings, "http")
    if (path := tls_of(settings).certificate) is None:
        return None
    from filmroom.net.certificates import read_certificates  # slow to import

    return read_certificates(path)[0]


def exposure(settings: Settings) -> str:
    """What crosses the network unencrypted, and what to do about it. Empty if nothing does."""
    if is_loopback(settings.host):
        return ""
    if not tls_of(settings).certificate:
        return (
            "Other computers can connect, and there is no TLS: passwords and images cross the"
            " network unencrypted. Run `filmroom tls create`, then start Filmroom again."
        )
    if not settings.https:
        return "HTTPS is off: passwords and images cross the network to browsers unencrypted."
    if settings.plain_dicom:
        return (
            "The plain DICOM port is open too, without encryption or certificates. Once every"
            " device uses TLS, close it with `plain_dicom = false`."
        )
    return ""


def create_certificate(settings: Settings, names: Sequence[str], days: int) -> None:
    """It is for `names`, and for every name and address that this computer is known to have."""
    from filmroom.net.certificates import self_signed

    computer = socket.gethostname()
    known = [computer, f"{computer.partition('.')[0]}.local", "localhost", "127.0.0.1", "::1"]
    known += addresses_for_devices("0.0.0.0") + addresses_for_devices(settings.host)
    every = dict.fromkeys([*(name.strip() for name in names), *filter(is_host, known)])
    certificate, key = self_signed(list(every), days)
    with own_files():
        make_folder(folder := own_certificate(settings).parent)
        FileStore(folder).write(_KEY, key)
        FileStore(folder).write(_CERTIFICATE, certificate)
