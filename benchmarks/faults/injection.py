"""Spoils each write, sync and rename of storing an instance in turn, through shim.c."""

import itertools
import struct
from enum import IntEnum

from benchmarks.faults.checking import check_recovery
from benchmarks.faults.senders import SENDERS
from benchmarks.faults.site import PLAN_BYTES, require

# Small and large, over C-STORE and STOW-RS: which of the senders has the marked one, and its size.
WAYS = [(0, False), (1, True), (2, True), (3, False)]
COMMIT = -1
# After the write, sync, rename and folder sync of a small object.
_FIRST_OF_INDEX = 5
_PLAN = struct.Struct("6i64s")


class Fault(IntEnum):
    EIO = 1
    ENOSPC = 2
    SHORT_WRITE = 3  # and EIO for a call that is no write
    KILL = 4
    EIO_THEN_KILL = 5  # before the index is written again


def _set_plan(site, step=0, fault=0):
    with site.plan.open("r+b") as file:
        file.write(struct.pack("2i", step, fault).ljust(PLAN_BYTES, b"\0"))


def strike(site, fault, step, way, *, crash=False):
    """The call that was struck, such as `sync index`; empty if the store took fewer steps.

    With `crash`, the server is killed as soon as it has answered.
    """
    site.study += 1
    place, large = way
    marked = site.new(large=large, marked=True)
    # Another sender's commit would hide what the failed one left in the index's log.
    places = [place] if crash or fault is Fault.EIO_THEN_KILL else range(len(SENDERS))
    batches = [[marked if at == place else site.new()] for at in places]
    _set_plan(site, step, fault)
    with site.sending(batches, [SENDERS[at] for at in places]):
        pass
    call = _PLAN.unpack_from(site.plan.read_bytes())[-1].rstrip(b"\0").decode()
    kills = bool(call) and (crash or fault in (Fault.KILL, Fault.EIO_THEN_KILL))
    if kills:
        site.server.kill()
    _set_plan(site)
    if kills:
        site.start()
    require(not site.server.has_ended(), f"{fault.name} at `{call}` ended the server")
    is_harmless = not call or (fault is Fault.SHORT_WRITE and call.startswith("write"))
    answered = marked in site.acknowledged
    require(answered == is_harmless, f"{fault.name} at `{call}`: acknowledged is {answered}")
    check_recovery(site, strays=kills * len(batches))
    site.counts.update({call: 1} if call else {"faults": -1})
    return call


def strike_object(site, fault):
    for way in WAYS:
        for step in itertools.count(1):
            require(call := strike(site, fault, step, way), "the shim does not see the store")
            if call == "sync folder":
                break


def strike_index(site, fault):
    """Its calls are the same however the instance came, so two ways take turns."""
    small = itertools.cycle(way for way in WAYS if not way[1])
    for step in itertools.count(_FIRST_OF_INDEX):
        if not strike(site, fault, step, next(small)):
            break
    # A commit's length varies, so the walk may have stepped over the sync at its end.
    for way in WAYS[:2]:
        require(strike(site, fault, COMMIT, way) == "sync index", "the shim sees no commit")
