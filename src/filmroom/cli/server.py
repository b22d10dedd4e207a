"""Runs the DICOM listener and the web server in one process, until it is told to stop."""

import gc
import logging
import os
import signal

import uvicorn

from filmroom import __version__, logs
from filmroom.archive import maintenance
from filmroom.archive.accounts import Accounts
from filmroom.archive.archive import Archive
from filmroom.cli.allocator import keep_freed_buffers
from filmroom.cli.terminal import progress, say
from filmroom.errors import FilmroomError, StorageError
from filmroom.net.listener import Listener, bind
from filmroom.scp.server import listen
from filmroom.web import viewer
from filmroom.web.app import create_app
from filmroom.web.https import HttpsServer
from filmroom.words import counted
from filmroom.workflows.addresses import addresses_for_devices, is_loopback
from filmroom.workflows.encryption import exposure, server_contexts
from filmroom.workflows.jobs import working
from filmroom.workflows.safekeeping import safekeeping
from filmroom.workflows.station.delivery import delivering

_log = logging.getLogger(__name__)


def run_server(archive: Archive, *, demo: bool = False) -> None:
    os.umask(0o077)
    keep_freed_buffers()
    logs.start_logging(archive.settings.log_format, archive.settings.log_level)
    try:
        _run(archive, demo)
    except FilmroomError:
        raise
    except Exception:
        _log.exception("Filmroom stops, over a fault of its own")
        raise SystemExit(1) from None
    logs.event("stop", "Filmroom has stopped.")


def _run(archive: Archive, demo: bool) -> None:
    settings = archive.settings
    https = server_contexts(settings, "http")
    if maintenance.has_lost_its_index(archive):
        _log.warning("There are stored images but no index, so it is being rebuilt.")
        with progress("Reading") as advance:
            if damage := maintenance.reindex(archive, advance).damage:
                found = logs.Public(counted(len(damage), "damaged object"))
                _log.error("Found %s. `filmroom verify` names them.", found)
    with bind(settings.host, settings.http_port, "browsers") as http, listen(archive) as dicom:
        host = addresses_for_devices(settings.host)[0]
        host = f"[{host}]" if ":" in host else host
        site = f"{'https' if https else 'http'}://{host}:{http.getsockname()[1]}"
        if demo:
            from filmroom.cli.demo import prepare

            way_in = prepare(archive, site)
        else:
            way_in = _first_admin(archive, site)
        config = uvicorn.Config(
            create_app(archive, dicom_port=dicom.port, dicom_tls_port=dicom.tls_port, demo=demo),
            log_config=None,
            access_log=False,  # addresses hold searches for patients, and one-time links
            server_header=False,
            ws="none",
            lifespan="off",
            timeout_graceful_shutdown=5,
        )
        web = HttpsServer(config, https, archive.limits) if https else uvicorn.Server(config)
        # uvicorn raises the signal again when it is done, which must not skip our own shutdown.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, web.handle_exit)
        _log_start(archive, dicom, site)
        _greet(archive, dicom, site, way_in)
        with delivering(archive), working(archive), safekeeping(archive):
            gc.freeze()  # or each full collection would pause to walk all that was imported
            web.run([http])


def _first_admin(archive: Archive, site: str) -> list[str]:
    if (accounts := Accounts(archive.database)).has_admin():
        return []
    try:
        return [f"Create the first admin, once, at {site}/setup?key={accounts.create_setup_link()}"]
    except StorageError as error:
        _log.error("No link to create the first admin can be made: %s", error)
        return []


def _log_start(archive: Archive, dicom: Listener, site: str) -> None:
    logs.event(
        "start",
        f"Filmroom {__version__} has started.",
        version=__version__,
        url=site,
        dicom_port=dicom.port,
        dicom_tls_port=dicom.tls_port,
    )
    for warning in filter(None, (exposure(archive.settings), archive.spools.warning())):
        logs.event("start", warning, logging.WARNING)
    if not viewer.is_built():
        _log.warning(
            "The viewer is missing, as npm was out of reach. To add it, install again online."
        )


def _greet(archive: Archive, dicom: Listener, site: str, way_in: list[str]) -> None:
    settings = archive.settings
    hosts = addresses_for_devices(settings.host)
    both = (("port {}", dicom.port), ("TLS port {}", dicom.tls_port))
    ports = ", ".join(words.format(port) for words, port in both if port)
    say(f"Filmroom {__version__}")
    say(f"  Browser  {site}/")
    say(f"  Devices  AE title {settings.ae_title}, address {' or '.join(hosts)}, {ports}")
    say(f"  Data     {settings.data}")
    if is_loopback(settings.host):
        say("Only this computer can connect. For others, add --host 0.0.0.0")
    for line in way_in:
        say(line)
    say("Ready. Ctrl+C stops it.")
