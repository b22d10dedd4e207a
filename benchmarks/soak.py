"""Twenty minutes of a busy practice. Memory, threads and open files must stay level."""

import json
import statistics
import time
from collections.abc import Iterator
from pathlib import Path

from pydicom.uid import generate_uid
from support.product import serving

from benchmarks import sending
from benchmarks.memory import AS_STORED, megabytes, study_keys
from benchmarks.result import Result
from benchmarks.rivals import JSON, Side, side_of

MINUTES, SECONDS_A_VISIT, SLICES = 20, 2, 8
_MOST_GROWTH = 1.05


def _visit(side: Side, number: int, folder: Path) -> None:
    """A new patient's images come in by both protocols, and are found, shown and fetched."""
    own = {"StudyInstanceUID": (uid := generate_uid()), "PatientName": f"Sample^Visit{number:05}"}
    slices = list(sending.scan(sending.CT, SLICES, **own))
    sending.in_one_association(side, slices[2:])
    sending.stow(side, sending.saved(folder, slices[:2]))
    (study,) = json.loads(*side.get("*/*", f"/api/studies?q=Visit{number:05}"))["studies"]
    page, resource = f"/studies/{study['key']}", f"/dicom-web/studies/{uid}"
    image = json.loads(*side.get("*/*", f"/api{page}"))["series"][0]["instances"][0]["key"]
    side.get("*/*", "/", page, f"{page}/pictures/{image}", f"{page}/viewer/{image}/frames")
    side.get(JSON, f"/dicom-web/studies?StudyInstanceUID={uid}", f"{resource}/metadata")
    side.get(AS_STORED, resource)
    side.dimse("findscu", *study_keys(uid))
    side.dimse("getscu", *study_keys(uid), "--ignore")


def run(folder: Path) -> Iterator[Result]:
    quarters: list[list[tuple[float, ...]]] = [[], [], [], []]
    with serving(folder / "data", log_level="warning") as server:
        side, pid, start, visits = side_of(server), server.process.pid, time.monotonic(), 0
        while (elapsed := time.monotonic() - start) < 60 * MINUTES:
            _visit(side, visits := visits + 1, folder / "files")
            time.sleep(max(0, start + visits * SECONDS_A_VISIT - time.monotonic()))
            counts = (len(list(Path(f"/proc/{pid}/{name}").iterdir())) for name in ("task", "fd"))
            quarters[int(4 * elapsed / 60 / MINUTES)].append((megabytes(pid), *counts))
        assert server.cli("verify")["sound"] == visits * SLICES
    for index, name in enumerate(("Memory in MB", "Threads", "Open files")):
        levels = [statistics.median(sample[index] for sample in own) for own in quarters]
        # The first quarter loads code and fills caches.
        yield Result(
            f"{name} in each quarter of {MINUTES} minutes and {visits} visits: "
            f"{', '.join(f'{level:.0f}' for level in levels)} (target: the last within 5% of the "
            "second, or 2)",
            levels[3] <= max(_MOST_GROWTH * levels[1], levels[1] + 2),
        )
