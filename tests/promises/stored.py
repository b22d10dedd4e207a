"""Packs a data folder and its backup: `PYTHONPATH=tests python -m promises.stored`."""

import json
import lzma
import os
import subprocess
import sys
import tarfile
import time
from contextlib import chdir
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from promises.filling import LAYOUTS, SETTINGS, fill
from promises.practice import practice_in
from support.in_process import filmroom
from support.servers import free_port

from filmroom import __version__
from filmroom.archive.audit_entry import Actor, Entrance

FOLDERS = Path(__file__).with_name("folders")
MOST_BYTES = 400_000


def make(folder):
    """Leaves `data`, `backup`, and `notes.json` with what differs from one making to the next."""
    data, port = folder / "data", free_port()
    data.mkdir()
    (data / "filmroom.toml").write_text(SETTINGS)
    (data / "dental-layouts.toml").write_text(LAYOUTS)
    user = Actor("sample", Entrance.COMMAND, "sample-computer")
    with chdir(folder), patch("filmroom.cli.audited._user", return_value=user):
        token = filmroom("token", "create", "sample-program", "--role", "admin", data=data).stdout
        with practice_in(data, token.strip()) as practice:
            link = fill(practice, port)
            keys = {one["accession_number"]: one["key"] for one in practice.studies()}
        packed = _files(folder, "data")  # before it notes where its backup is
        filmroom("backup", "backup", data=data)
    notes = {
        "made_at": time.time(),
        "token": token.strip(),
        "link": link,
        "port": port,
        "keys": keys,
    }
    return packed | _files(folder, "backup") | {"notes.json": json.dumps(notes).encode()}


def _files(folder, name):
    paths = sorted(path for path in (folder / name).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def pack(files):
    with tarfile.open(fileobj=(buffer := BytesIO()), mode="w") as tar:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            tar.addfile(member, BytesIO(content))
    return lzma.compress(buffer.getvalue())


def is_released():
    tags = ["git", "tag", "--list", __version__, f"v{__version__}"]
    return bool(subprocess.check_output(tags, cwd=FOLDERS.parent).strip())


def main():
    if is_released():
        sys.exit(f"{__version__} has been released, so its folder stays. Raise the version first.")
    for name in [name for name in os.environ if name.startswith("FILMROOM_")]:
        del os.environ[name]
    with TemporaryDirectory() as folder:
        files = make(Path(folder))
    for mark in (Path(folder).name, str(FOLDERS.parents[2]) + "/", os.uname().nodename):
        # A very short name would be found anywhere.
        if found := [n for n, held in files.items() if len(mark) > 5 and mark.encode() in held]:
            sys.exit(f"{mark}, of this machine, is in {', '.join(found)}")
    if len(packed := pack(files)) > MOST_BYTES:
        sys.exit(f"It packs to {len(packed):,} bytes, and may take {MOST_BYTES:,}.")
    FOLDERS.mkdir(exist_ok=True)
    (FOLDERS / f"{__version__}.tar.xz").write_bytes(packed)
    print(f"Packed {len(files)} files of {__version__} into {len(packed):,} bytes.")


if __name__ == "__main__":
    main()
