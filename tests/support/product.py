"""Filmroom as users run it: a command in a process of its own."""

import json
import os
import re
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from support import backends
from support.forking import run_command

COMMAND = Path(sys.executable).with_name("filmroom")


def environment(**settings):
    return os.environ | {f"FILMROOM_{name.upper()}": str(v) for name, v in settings.items()}


def filmroom(*arguments, data, status=0, **settings):
    backends.move_if_asked(data)
    result = run_command([*arguments, "--data", data], environment(**settings))
    assert result.returncode == status, result.stdout + result.stderr
    assert "Traceback" not in result.stderr and "fault in Filmroom" not in result.stderr, (
        result.stderr
    )
    return result


def filmroom_json(*arguments, **options):
    return json.loads(filmroom(*arguments, "--json", **options).stdout)


@dataclass
class Server:
    process: subprocess.Popen
    data: Path
    port: int
    url: str
    greeting: str

    @property
    def peer(self):
        return f"FILMROOM@127.0.0.1:{self.port}"

    def run(self, *arguments, **options):
        return filmroom(*arguments, data=self.data, **options)

    def cli(self, *arguments, **options):
        return filmroom_json(*arguments, data=self.data, **options)


@contextmanager
def serving(data, command="serve", *, dicom_port=0, http_port=0, stderr=None, **settings):
    backends.move_if_asked(data)
    process = subprocess.Popen(
        [
            COMMAND,
            command,
            "--data",
            data,
            f"--dicom-port={dicom_port}",
            f"--http-port={http_port}",
        ],
        stdout=subprocess.PIPE,
        stderr=stderr,
        encoding="utf-8",
        env=environment(**settings),
    )
    try:
        greeting = ""
        while "Ctrl+C" not in greeting:
            line = process.stdout.readline()
            assert line, f"it ended after saying: {greeting}"
            greeting += line
        port = int(re.search(r"port (\d+)", greeting)[1])
        yield Server(process, Path(data), port, re.search(r"https?://[^/]+", greeting)[0], greeting)
    finally:
        process.terminate()
        try:
            process.wait(30)
        finally:
            process.kill()
            process.stdout.close()
