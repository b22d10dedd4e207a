"""Starts `filmroom` commands as forks of a process that has imported Filmroom and done no more."""

import ctypes
import json
import os
import select
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from pathlib import Path


class Process:
    def __init__(self, pid, log):
        self.pid, self.log, self._handle = pid, log, os.pidfd_open(pid)

    def has_ended(self, within=0):
        return self._handle is None or bool(select.select([self._handle], [], [], within)[0])

    def kill(self):
        if self._handle is not None:
            with suppress(ProcessLookupError):
                signal.pidfd_send_signal(self._handle, signal.SIGKILL)
            assert self.has_ended(120)
            os.close(self._handle)
            self._handle = None


@contextmanager
def launching(folder):
    """Yields `launch`. Its `patch` is Python that the new process runs first."""
    shim, lock = folder / "shim.so", threading.Lock()
    source = Path(__file__).with_name("shim.c")
    subprocess.run(["gcc", "-shared", "-fPIC", "-O1", "-o", shim, source], check=True)
    with subprocess.Popen(
        [sys.executable, "-P", __file__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"LD_PRELOAD": str(shim), "OPENBLAS_NUM_THREADS": "1"},
    ) as parent:

        def launch(*arguments, log, patch="", **environment):
            log.write_bytes(b"")
            with lock:
                order = [arguments, log, patch, environment]
                print(json.dumps(order, default=str), file=parent.stdin, flush=True)
                return Process(int(parent.stdout.readline()), log)

        yield launch


def _become(arguments, log, patch, environment):
    from filmroom.cli import main

    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    for descriptor in (1, 2):
        os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), descriptor)
    os.environ.update(environment)
    sys.argv = ["filmroom", *arguments]
    _tell_the_shim_who_commits()
    exec(patch, {})
    try:
        main()
    except SystemExit as end:
        print(f"exit status {end.code or 0}", flush=True)
    os._exit(0)


def _tell_the_shim_who_commits():
    from filmroom.archive import ledger

    enter, entering = ledger._enter, ctypes.CDLL(None).entering

    def telling(db, key, one):
        entering(key.encode())
        return enter(db, key, one)

    ledger._enter = telling


def _serve_orders():
    import gc

    import sqlalchemy.dialects.sqlite  # noqa: F401

    import filmroom.cli.server
    import filmroom.cli.storage  # noqa: F401

    gc.freeze()
    for line in sys.stdin:
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
        if not (pid := os.fork()):
            _become(*json.loads(line))
        print(pid, flush=True)


if __name__ == "__main__":
    _serve_orders()
