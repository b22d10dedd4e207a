import argparse
import os
import sys
import tempfile
from pathlib import Path

from support.isolation import keep_to_loopback

from benchmarks import (
    first_picture,
    fusion,
    growth,
    ingest,
    memory,
    mounts,
    paging,
    rendering,
    reports,
    retrieving,
    searching,
    sizing,
    soak,
    startup,
    suv,
)
from benchmarks.faults import campaign

BENCHMARKS = {
    "first-picture": first_picture.run,
    "fusion": fusion.run,
    "growth": growth.run,
    "ingest": ingest.run,
    "memory": memory.run,
    "mounts": mounts.run,
    "paging": paging.run,
    "rendering": rendering.run,
    "reports": reports.run,
    "retrieving": retrieving.run,
    "searching": searching.run,
    "sizing": sizing.run,
    "startup": startup.run,
    "suv": suv.run,
}
# Too long for every run.
ONLY_BY_NAME = {"faults": campaign.run, "soak": soak.run}


def main() -> None:
    parser = argparse.ArgumentParser(prog="benchmarks", description="Measures Filmroom.")
    known, left_out = BENCHMARKS | ONLY_BY_NAME, " and ".join(ONLY_BY_NAME)
    parser.add_argument(
        "names", nargs="*", help=f"of {', '.join(known)}; default: all but {left_out}"
    )
    parser.add_argument("--folder", type=Path, default=Path("build"), help="on the disk to measure")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - known.keys():
        parser.error(f"no benchmark is called {unknown.pop()}")
    if "suv" in (arguments.names or BENCHMARKS):
        suv.install_z_rad(arguments.folder.absolute())  # while the package index can be reached
    keep_to_loopback()
    os.environ["TCP_NODELAY"] = "1"  # DCMTK and Orthanc read it
    arguments.folder.mkdir(exist_ok=True)
    missed = False
    for name in arguments.names or BENCHMARKS:
        with tempfile.TemporaryDirectory(dir=arguments.folder.absolute()) as folder:
            for result in known[name](Path(folder)):
                print("met   " if result.met else "MISSED", result.text, flush=True)
                missed |= not result.met
    sys.exit(missed)


main()
