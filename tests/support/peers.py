"""Programs and data that we did not write."""

import shutil
import subprocess
from pathlib import Path

import pydicom.data

SHARED = Path(__file__).resolve().parents[3] / "shared" / "data"
PYDICOM_FILES = Path(pydicom.data.__file__).parent

# Debian package: a program that only it provides.
PACKAGES = {
    "dcmtk": "dcmdump",
    "dicom3tools": "dciodvfy",
    "orthanc": "Orthanc",
    "chromium": "chromium",
    "postgresql": "initdb",
    "gcc": "gcc",
    "strace": "strace",
}


def program(name):
    elsewhere = ["/usr/sbin", *map(str, sorted(Path("/usr/lib/postgresql").glob("*/bin"))[::-1])]
    return shutil.which(name) or shutil.which(name, path=":".join(elsewhere))


def dcmtk_path(tool):
    # pynetdicom installs its own storescu, findscu and others, which may come first on PATH.
    return str(Path(program("dcmdump")).with_name(tool))


def run(*command, check=True, **options):
    """Runs a program; its two output streams come back as one text."""
    result = subprocess.run(
        [str(part) for part in command],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        timeout=120,
        **options,
    )
    assert not check or result.returncode == 0, result.stdout
    return result


def dcmtk(tool, *arguments, **options):
    return run(dcmtk_path(tool), *arguments, **options)


def dciodvfy_errors(path):
    lines = run("dciodvfy", path, check=False).stdout.splitlines()
    return [line for line in lines if line.startswith(("Error", "Abort"))]
