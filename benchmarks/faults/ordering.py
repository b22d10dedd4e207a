"""A kill leaves the page cache alone, so durability is read from the order of system calls."""

import re
import subprocess

from benchmarks.faults.injection import WAYS
from benchmarks.faults.senders import SENDERS
from benchmarks.faults.site import eventually, require

_TRACED = "pwrite64,write,writev,fsync,fdatasync,/^rename,sendto,sendmsg"
_STEPS = {
    "write": r"pwrite64\(\d+<[^>]*\.part>",
    "sync": r"f(data)?sync\(\d+<[^>]*\.part>",
    "rename": r"rename\w*\(.*\.part\"",
    "sync-folder": r"fsync\(\d+<[^>]*/objects/\d+/\d+/\d+/\d+>",
    "log": r"pwrite64\(\d+<[^>]*-wal>",
    "commit": r"f(data)?sync\(\d+<[^>]*-wal>",
}
_ORDER = r"(write )+sync rename sync-folder ((log )+commit )+answer "


def _steps(trace, uid):
    """Each at its return, but the answer at its start. Other threads' commits do not count."""
    steps, begun, storer = [], {}, None
    for thread, call in (line.split(None, 1) for line in trace.splitlines()):
        is_answer = "HTTP/1.1 200" in call or (thread == storer and uid in call)
        if is_answer and re.match(r"\w+\(\d+<socket:", call):
            return " ".join([*steps, "answer "])
        if call.endswith("<unfinished ...>"):
            begun[thread] = call
            continue
        call = begun.pop(thread, "") if call.startswith("<...") else call
        name = next((name for name, form in _STEPS.items() if re.match(form, call)), None)
        if name in ("sync", "rename"):
            storer = thread
        if name and (name == "write" or thread == storer):
            steps.append(name)
    return " ".join(steps)


def check_order(site, ways=WAYS):
    trace, said = site.folder / "trace.txt", site.folder / "strace.txt"
    command = ["strace", "-fy", "-s300", f"-etrace={_TRACED}", f"-o{trace}", f"-p{site.server.pid}"]
    site.study += 1
    for place, large in ways:
        one = site.new(large=large)
        with said.open("w") as log, subprocess.Popen(command, stderr=log) as tracer:
            try:
                eventually(said.read_text, "strace does not start")
                require("attached" in said.read_text(), said.read_text())
                site.send(SENDERS[place], [one])
            finally:
                tracer.terminate()
        steps = _steps(trace.read_text(), one.uid)
        require(re.fullmatch(_ORDER, steps), f"the order of calls is: {steps}")
        site.counts["traced"] += 1
