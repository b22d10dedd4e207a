"""Faults that come at a random moment while four senders are at work."""

import ctypes
import shutil
import subprocess
from contextlib import contextmanager, suppress
from http.client import HTTPConnection

from support import backends
from support.servers import LOOPBACK

from benchmarks.faults.checking import check_recovery, check_study
from benchmarks.faults.senders import SENDERS
from benchmarks.faults.site import eventually, require

_NEW_MOUNTS = 0x20000


def kill(site, rng):
    with site.mid_transfer(rng):
        site.server.kill()
    site.start()
    check_recovery(site, strays=len(SENDERS))


@contextmanager
def small_disk(folder):
    """Only this thread, and what it starts from now on, sees it."""
    if ctypes.CDLL(None).unshare(_NEW_MOUNTS):
        raise PermissionError("a really full disk needs the right to mount a tmpfs")
    folder.mkdir()
    subprocess.run(["mount", "--make-rprivate", "/"], check=True)
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=128m", "tmpfs", folder], check=True)
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


def fill_disk(site, rng):
    """Another program takes the last byte. Every other time, the server is then killed too."""
    filler = site.data.parent / "filler"
    with filler.open("wb", buffering=0) as file:
        # Most of it beforehand, or the transfer would be over before the disk is full.
        file.write(bytes(max(0, shutil.disk_usage(filler).free - (16 << 20))))
        with site.mid_transfer(rng, each=16), suppress(OSError):
            while True:
                file.write(bytes(1 << 20))
    if killed := site.study % 2:
        site.restart()
    check_study(site, site.study)
    filler.unlink()
    check_recovery(site, strays=killed * len(SENDERS))


def _is_healthy(site):
    web = HTTPConnection(LOOPBACK, site.http_port, timeout=120)
    try:
        web.request("GET", "/healthz")
        return web.getresponse().status == 200
    finally:
        web.close()


def restart_database(site, rng):
    with site.mid_transfer(rng):
        backends.postgres().crash()
        backends.postgres().start()
    require(not site.server.has_ended(), "the server ended with its database")
    eventually(lambda: _is_healthy(site), "service does not resume")
    check_recovery(site, strays=len(SENDERS))
