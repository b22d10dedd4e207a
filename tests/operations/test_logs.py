import json
import subprocess
import sys

import pytest

# In a process of its own, as the log takes over the interpreter's hooks.
FAULTS = """
import logging, sys, threading, warnings
from filmroom import logs
from filmroom.errors import DamagedObjectError
logs.start_logging(sys.argv[1], "info")
name, ours = sys.argv[2], logging.getLogger("filmroom.sample")
def fail():
    try:
        open(f"/nowhere/{name}.dcm")
    except OSError as error:
        raise ExceptionGroup(name, [KeyError(name)]) from error
try:
    fail()
except Exception:
    ours.exception("Sending to %s failed", name)
ours.error("Cut off after %d: %s", 7, DamagedObjectError(name))
ours.error("Miscounted %d", name)
ours.error(ValueError(name))
ours.debug("Too fine")
logging.getLogger("pydicom").error(f"Invalid value {name}")
logging.getLogger("uvicorn.error").warning("Asked for %s", f"/studies?q={name}")
warnings.warn(name)
(thread := threading.Thread(target=fail, name=name)).start()
thread.join()
type("Dying", (), {"__del__": lambda self: fail()})()
logs.event("association", "XRAY\\nforged line", stored=2)
"""


@pytest.mark.parametrize("form", ["text", "json"])
def test_no_fault_brings_a_name_into_the_log(form):
    command = [sys.executable, "-c", FAULTS, form, "Quixwell"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "Quixwell" not in log and "Too fine" not in log and "\nforged" not in log
    for kept in ("KeyError", "No such file", "in fail", "after 7: DamagedObjectError", "pydicom"):
        assert kept in log
    assert log.count("A background task failed") == 2
    if form == "json":
        first, *_, last = entries = list(map(json.loads, log.splitlines()))
        assert (len(entries), first["event"], last["stored"]) == (10, "fault", 2)
