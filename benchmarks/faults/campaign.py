"""Runs every part, each on archives of its own, and counts."""

import random
import shutil
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from support import backends

from benchmarks.faults import outages
from benchmarks.faults.checking import check_end
from benchmarks.faults.controls import check_the_checks
from benchmarks.faults.injection import Fault, strike_index, strike_object
from benchmarks.faults.launcher import launching
from benchmarks.faults.ordering import check_order
from benchmarks.faults.site import BrokenPromiseError, running
from benchmarks.result import Result

# `verify` reads a whole archive after each fault, so the kills are spread over several.
_KILLED_ARCHIVES, _KILLS_EACH, _FILLS_EACH, _RESTARTS = 10, 20, 5, 10


def _on_archive(work, launch, folder, data=None):
    with running(launch, folder, data) as site:
        work(site)
        check_end(site)
    shutil.rmtree(folder)
    return site.counts


def _repeated(fault, times, seed, site):
    rng = random.Random(seed)
    for _ in range(times):
        fault(site, rng)


def _full_disk(reserve, _launch, folder):
    folder.mkdir()
    # A launcher of its own, as the other does not see the mount.
    with outages.small_disk(folder / "disk") as disk, launching(folder) as launch:
        backends.write_settings(disk / "data", reserve)
        work = partial(_repeated, outages.fill_disk, _FILLS_EACH, len(reserve))
        return _on_archive(work, launch, folder / "site", disk / "data")


def _postgres(launch, folder):
    try:
        backends.write_settings(folder / "data", backends.new_settings())
        work = partial(_repeated, outages.restart_database, _RESTARTS, 0)
        return _on_archive(work, launch, folder)
    finally:
        backends.stop()


PARTS = {
    "SIGKILL at random": [
        partial(_on_archive, partial(_repeated, outages.kill, _KILLS_EACH, seed))
        for seed in range(_KILLED_ARCHIVES)
    ],
    **{
        f"{fault.name} at each step": [
            partial(_on_archive, partial(walk, fault=fault))
            for walk in (strike_object, strike_index)
        ]
        for fault in Fault
    },
    "Full disk": [partial(_full_disk, {}), partial(_full_disk, {"min_free_bytes": 1})],
    "PostgreSQL restarted": [_postgres],
    "Order of system calls": [partial(_on_archive, check_order)],
    "Planted faults are found": [check_the_checks],
}


def run(folder, parts=PARTS):
    folder = folder.resolve()  # the shim compares paths
    with launching(folder) as launch, ThreadPoolExecutor(3) as pool:
        started = {
            name: [
                pool.submit(one, launch, folder / f"{name.split()[0]}-{number}")
                for number, one in enumerate(PARTS[name])
            ]
            for name in parts
        }
        for name, archives in started.items():
            try:
                counts = sum((one.result() or Counter() for one in archives), Counter())
            except BrokenPromiseError as error:
                yield Result(f"{name}: {error}", False)
            else:
                told = (f"{what.replace('_', ' ')} {count:,}" for what, count in counts.items())
                yield Result(f"{name}: {', '.join(told) or 'yes'}", True)
