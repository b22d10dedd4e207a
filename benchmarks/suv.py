"""How long a whole-body PET series takes from its files to SUV, beside z-rad."""

import json
import statistics
import subprocess
import sys
import venv
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from support.peers import run as run_program
from support.pet import item, pet_slices, save

from benchmarks.result import Result

SHAPE = (600, 200, 200)
TIMES_AS_FAST, TIMES_THE_VOLUME = 3, 2
RUNS = 5
# It brings Qt and OpenCV, so it gets an environment of its own.
Z_RAD = "z-rad==26.9.0"

_MEASURE = """
import json, re, sys, time
def megabytes(field):
    return int(re.findall(field + r":\\s+(\\d+) kB", open("/proc/self/status").read())[0]) / 1024
bare = megabytes("VmRSS")
{imports}
wall, cpu = time.perf_counter(), time.process_time()
values = {load}
wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
print(json.dumps([wall, cpu, megabytes("VmHWM") - bare, values.mean(dtype=float)]))
"""
_OURS = _MEASURE.format(imports="from filmroom.pet import suv", load="suv(sys.argv[1]).values")
_THEIRS = _MEASURE.format(
    imports="from zrad.image import Image", load="Image.from_dicom(sys.argv[1], 'PET').array"
)


def install_z_rad(parent: Path) -> Path:
    folder = parent / "z-rad"
    python = folder / "bin" / "python"
    if not (folder / Z_RAD).exists():
        venv.create(folder, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", Z_RAD], check=True)
        (folder / Z_RAD).touch()
    return python


def _write_series(folder: Path) -> None:
    """Six bed positions, and each slice with a slope of its own."""
    stored = np.random.default_rng(1).integers(0, 32000, SHAPE, dtype=np.int16)
    slices = pet_slices(
        stored,
        RescaleSlope=lambda _, place: 0.1 + place / 1000,
        AcquisitionTime=lambda _, place: f"110{place // 100}00",
        FrameReferenceTime=lambda _, place: place // 100 * 60000 + 29971,
        DecayFactor=lambda _, place: 2 ** ((place // 100 * 60 + 29.971) / 3600),
        EnergyWindowRangeSequence=[item(EnergyWindowLowerLimit=435, EnergyWindowUpperLimit=650)],
    )
    save(slices, folder)


def _measured(python: Path | str, code: str, folder: Path) -> list[float]:
    output = run_program(python, "-c", code, folder).stdout
    return json.loads(output.splitlines()[-1])  # z-rad's warnings come before


def run(folder: Path) -> Iterator[Result]:
    loaders = ((sys.executable, _OURS), (install_z_rad(folder.parent), _THEIRS))
    _write_series(folder)
    runs = [[_measured(python, code, folder) for python, code in loaders] for _ in range(RUNS)]
    ours, theirs = (
        list(map(statistics.median, zip(*own, strict=True))) for own in zip(*runs, strict=True)
    )
    assert abs(ours[3] / theirs[3] - 1) < 1e-4, f"the mean SUVs differ: {ours[3]}, {theirs[3]}"
    yield Result(
        f"{SHAPE[0]} slices of {SHAPE[1]} x {SHAPE[2]} into SUV: {ours[0]:.2f} s, "
        f"{ours[1]:.2f} s of CPU; z-rad {theirs[0]:.2f} s, {theirs[1]:.2f} s of CPU; "
        f"{theirs[0] / ours[0]:.1f}x as fast, "
        f"{theirs[1] / ours[1]:.1f}x by CPU (target: {TIMES_AS_FAST}x)",
        theirs[0] >= TIMES_AS_FAST * ours[0],
    )
    volume = 4 * np.prod(SHAPE) / 2**20
    yield Result(
        f"a volume of {volume:.0f} MB takes {ours[2]:.0f} MB above the bare interpreter, imports "
        f"included: {ours[2] / volume:.2f}x; z-rad {theirs[2]:.0f} MB "
        f"(target: under {TIMES_THE_VOLUME}x)",
        ours[2] < TIMES_THE_VOLUME * volume,
    )
