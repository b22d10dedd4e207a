"""Storing into a large archive, and working in it while devices send."""

import os
import shutil
import statistics
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from support.product import filmroom_json

from benchmarks import bulk_index, sending
from benchmarks.result import Result
from benchmarks.rivals import Side, filmroom_side, seconds_for
from benchmarks.sending import CT, PET, saved, scan
from filmroom.net.client import connect
from filmroom.net.negotiation import Proposal
from filmroom.net.store_client import store_on

SIZES, ROUNDS, ASSOCIATIONS = (100_000, 1_000_000), 5, 50
# Series in a round, and slices in each.
STORES = {"a slice of a series": (1, 200), "a new patient's first image": (100, 1)}
_MOST_GROWTH, _MOST_MS = 1.5, 300


def _store(sides: list[Side], label: str, folder: Path) -> Result:
    series, slices = STORES[label]
    seconds: list[list[float]] = [[], []]
    for turn in range(ROUNDS):
        paths = saved(folder, *(scan(PET, slices) for _ in range(series)))
        for index in (0, 1) if turn % 2 else (1, 0):
            os.sync()
            seconds[index].append(seconds_for(partial(sides[index].store, paths)) / len(paths))
    small, large = (1000 * statistics.median(own) for own in seconds)
    return Result(
        f"Storing {label}: {small:.2f} ms among {SIZES[0]:,} instances, {large:.2f} ms among "
        f"{SIZES[1]:,}, {large / small:.2f} times as long (target: at most {_MOST_GROWTH})",
        large <= _MOST_GROWTH * small,
    )


def _list_under_load(side: Side, folder: Path) -> Result:
    scans = [saved(folder / str(n), *(scan(CT, 200) for _ in range(5))) for n in range(4)]
    side.get("text/html", "/")
    os.sync()
    times = []
    with ThreadPoolExecutor(len(scans)) as threads:
        start, devices = time.perf_counter(), [threads.submit(side.store, own) for own in scans]
        while not any(device.done() for device in devices):
            times.append(1000 * seconds_for(partial(side.get, "text/html", "/")))
            time.sleep(0.05)
        for device in devices:
            device.result()
        rate = sum(map(len, scans)) / (time.perf_counter() - start)
    slow = statistics.quantiles(times, n=20, method="inclusive")[-1]
    return Result(
        f"The study list among {SIZES[1]:,} instances, while four devices send {rate:.0f}/s: "
        f"median {statistics.median(times):.0f} ms, 95th percentile {slow:.0f} ms of "
        f"{len(times)} requests (target: under {_MOST_MS} ms)",
        slow < _MOST_MS,
    )


def _crowd(folder: Path) -> Result:
    """Nobody sends until all are connected, and nobody leaves until all have sent."""
    everyone, statuses = threading.Barrier(ASSOCIATIONS, timeout=100), list[int | None]()
    scans = [list(map(sending.outgoing, scan(CT, 10))) for _ in range(ASSOCIATIONS)]
    proposal = Proposal(scans[0][0].sop_class, (scans[0][0].transfer_syntax,))

    def send(number: int) -> None:
        with connect(side.peer, [proposal], calling_ae=f"SAMPLE{number}") as association:
            everyone.wait()
            statuses.extend([store_on(association, one).status for one in scans[number]])
            everyone.wait()

    with filmroom_side(folder) as side:
        seconds = seconds_for(partial(sending.at_once, send, range(ASSOCIATIONS)))
    sent, sound = sum(map(len, scans)), filmroom_json("verify", data=folder)["sound"]
    return Result(
        f"{ASSOCIATIONS} simultaneous associations: {statuses.count(0)} of {sent} stores succeeded "
        f"and {sound} verify, in {seconds:.1f} s (target: all)",
        statuses.count(0) == sound == sent,
    )


def run(top: Path) -> Iterator[Result]:
    yield _crowd(top / "crowd")
    few, many = (shutil.copytree(bulk_index.indexed(top, n), top / str(n)) for n in SIZES)
    with filmroom_side(few) as small, filmroom_side(many) as large:
        for label in STORES:
            yield _store([small, large], label, top / "files")
        yield _list_under_load(large, top / "scans")
