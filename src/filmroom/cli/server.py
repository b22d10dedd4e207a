"""Runs the DICOM listener and the web server in one process, until it is told to stop."""

import logging
import signal

import uvicorn

from filmroom import __version__
from filmroom.archive import maintenance
from filmroom.archive.accounts import Accounts
from filmroom.archive.archive import Archive
from filmroom.cli.terminal import complain, progress, say
from filmroom.errors import StorageError
from filmroom.net.listener import bind
from filmroom.scp.server import listen
from filmroom.web import viewer
from filmroom.web.app import create_app
from filmroom.workflows.addresses import addresses_for_devices, is_loopback
from filmroom.workflows.jobs import working
from filmroom.workflows.station.delivery import delivering


def run_server(archive: Archive, *, demo: bool = False) -> None:
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    settings = archive.settings
    if maintenance.has_lost_its_index(archive):
        complain("There are stored images but no index, so it is being rebuilt.")
        with progress("Reading") as advance:
            for damage in maintenance.reindex(archive, advance).damage:
                complain(f"Damaged: {damage}")
    with bind(settings.host, settings.http_port, "browsers") as http, listen(archive) as dicom:
        host = addresses_for_devices(settings.host)[0]
        site = f"http://{f'[{host}]' if ':' in host else host}:{http.getsockname()[1]}"
        if demo:
            from filmroom.cli.demo import prepare

            way_in = prepare(archive, site)
        else:
            way_in = _first_admin(archive, site)
        config = uvicorn.Config(
            create_app(archive, dicom_port=dicom.port, demo=demo),
            log_config=None,
            access_log=False,  # addresses hold searches for patients, and one-time links
            server_header=False,
            ws="none",
            timeout_graceful_shutdown=5,
        )
        web = uvicorn.Server(config)
        # uvicorn raises the signal again when it is done, which must not skip our own shutdown.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, web.handle_exit)
        _greet(archive, dicom.port, site, way_in)
        with delivering(archive), working(archive):
            web.run([http])


def _first_admin(archive: Archive, site: str) -> list[str]:
    if (accounts := Accounts(archive.database)).has_admin():
        return []
    try:
        return [f"Create the first admin, once, at {site}/setup?key={accounts.create_setup_link()}"]
    except StorageError as error:
        complain(f"No link to create the first admin can be made: {error}")
        return []


def _greet(archive: Archive, dicom_port: int, site: str, way_in: list[str]) -> None:
    settings = archive.settings
    hosts = addresses_for_devices(settings.host)
    say(f"Filmroom {__version__}")
    say(f"  Browser  {site}/")
    say(f"  Devices  AE title {settings.ae_title}, address {' or '.join(hosts)}, port {dicom_port}")
    say(f"  Data     {settings.data}")
    if is_loopback(settings.host):
        say("Only this computer can connect. For others, add --host 0.0.0.0")
    if warning := archive.spools.warning():
        complain(warning)
    if not viewer.is_built():
        complain("The viewer is missing, as npm was out of reach. To add it, install again online.")
    for line in way_in:
        say(line)
    say("Ready. Ctrl+C stops it.")
