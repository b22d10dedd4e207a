"""How long `filmroom --help` takes, and the demo until it is ready."""

import statistics
import subprocess
import time
import urllib.request
from collections.abc import Iterator
from pathlib import Path

from support.product import COMMAND, serving

from benchmarks.result import Result


def _help() -> float:
    start = time.perf_counter()
    subprocess.run([COMMAND, "--help"], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def _demo(new_folder: Path) -> float:
    start, opener = (
        time.perf_counter(),
        urllib.request.build_opener(urllib.request.ProxyHandler({})),
    )
    with serving(new_folder, "demo") as demo, opener.open(f"{demo.url}/healthz", timeout=60):
        return time.perf_counter() - start


def run(folder: Path) -> Iterator[Result]:
    median = statistics.median(_help() for _ in range(11))
    yield Result(f"filmroom --help: {median:.2f} s (target: under 0.3 s)", median < 0.3)
    median = statistics.median(_demo(folder / str(number)) for number in range(3))
    yield Result(f"filmroom demo, until ready: {median:.1f} s (target: under 15 s)", median < 15)
