"""How long a saved full-mouth series takes from its files to a PNG."""

import os
import statistics
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from pydicom.uid import ExplicitVRLittleEndian
from support.peers import run as run_program
from support.samples import save
from support.teeth import carestream

from benchmarks.result import Result
from filmroom.dental import Mount, Mounted, film_of, find_layout
from filmroom.dental.display import write_display
from filmroom.dental.layouts import Orientation

ROWS, COLUMNS = 1562, 1168
MAX_SECONDS = 1
RUNS = 5

_DRAW = """
import sys, time
from pathlib import Path
clocks = lambda: (time.perf_counter(), time.process_time())
started = clocks()
from filmroom.dental.display import draw_mount, mount_of, read_display
from filmroom.imaging import encode_picture
imported = clocks()
files = {path.name: path for path in Path(sys.argv[1]).iterdir()}
display = read_display(files["display"], files)
assert not any(shown.missing for box in display.boxes for shown in box.frames)
encode_picture(draw_mount(mount_of(display, files), files), "png")
done = clocks()
print(done[0] - imported[0], done[1] - imported[1], imported[1] - started[1])
"""


def _write_series(folder: Path, compressed: bool) -> None:
    """A sensor's upright, noisy images without a window, turned where the layout lays them flat."""
    layout, random, images, positions = find_layout("FMX-18"), np.random.default_rng(1), [], {}
    down, across = np.ogrid[0 : 1 : ROWS * 1j, 0 : 1 : COLUMNS * 1j]
    beam = 3600 * np.exp(-np.minimum(8 * down, 1) * (1.5 + 0.5 * np.sin(20 * across)))
    for position in layout.positions:
        pixels = random.poisson(beam).astype("<u2")
        image = carestream(
            position.teeth[0],
            (27, 36),
            pixels=pixels,
            PixelIntensityRelationship="LIN",
            PixelIntensityRelationshipSign=1,
            PhotometricInterpretation="MONOCHROME1",
            PresentationLUTShape="INVERSE",
        )
        if not compressed:
            image.add_new("PixelData", "OW", pixels.tobytes())
            image.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
        turns = int(position.orientation is Orientation.LANDSCAPE)
        positions[position.code] = (Mounted(film_of(image), turns),)
        images.append(image)
    display, states = write_display(Mount(layout, positions), images)
    save(display, folder / "display")
    for one in (*images, *states):
        save(one, folder / one.SOPInstanceUID)
    os.sync()


def _forget(folder: Path) -> None:
    """Drops the files from the system's cache, where the system lets a program do that."""
    if hasattr(os, "posix_fadvise"):
        for path in folder.iterdir():
            with path.open("rb") as file:
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def run(folder: Path) -> Iterator[Result]:
    for name in ("uncompressed", "JPEG Lossless"):
        _write_series(folder / name, compressed=name != "uncompressed")
        runs = []
        for _ in range(RUNS):
            _forget(folder / name)
            output = run_program(sys.executable, "-c", _DRAW, folder / name).stdout
            runs.append([float(number) for number in output.split()])
        wall, cpu, imports = map(statistics.median, zip(*runs, strict=True))
        yield Result(
            f"mount of 18 films of {COLUMNS} x {ROWS}, {name}: {wall:.2f} s, {cpu:.2f} s of CPU, "
            f"after {imports:.2f} s of CPU for imports (target: under {MAX_SECONDS} s)",
            wall < MAX_SECONDS,
        )
