"""Holds the rules against what has arrived, and makes a job for each study and peer."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache

from filmroom.archive.archive import Archive
from filmroom.archive.devices import Device
from filmroom.archive.forward_rules import ForwardRules, Rule
from filmroom.archive.forwards import Forwards, Owed, Served
from filmroom.archive.images import noted_source
from filmroom.archive.jobs import Job, State
from filmroom.dicom.values import fold
from filmroom.workflows.peers import is_at
from filmroom.workflows.reporting.casefile import MEASUREMENTS, own_series_uid

KIND = "forwarding"
# A peer that alters each copy, and returns it under another title, would never let it rest.
MOST_VERSIONS = 5
_CIRCLING = (
    f"an image has arrived more than {MOST_VERSIONS} times with other content, so archives may "
    "be passing it round in a circle; it is held back until you try it yourself"
)


def sort_arrivals(archive: Archive, *, watched: bool = True) -> None:
    """`watched` also looks at studies whose species did not fit. Nodes may do this at once."""
    forwards, saved = Forwards(archive.database), ForwardRules(archive.database)
    for rule in saved.all() if watched else ():
        if rule.species:
            forwards.release(rule)
    while arrivals := forwards.unsorted():
        rules = {rule.id: rule for rule in saved.all()}
        devices = {device.id: device for device in archive.devices.all()}
        is_from = cache(comes_from)
        wanted = [one for one in arrivals if _is_wanted(one, rules, devices, is_from)]
        kept = {one.id for one in wanted}
        forwards.drop([one for one in arrivals if one.id not in kept])
        groups = defaultdict[tuple[int, str, bool], list[Owed]](list)
        for one in of_right_species(forwards, wanted, rules):
            if served := one.served:
                peer = rules[one.rule].peer
                groups[peer, served.study_key, served.versions > MOST_VERSIONS].append(one)
        for (peer, study_key, is_circling), group in groups.items():
            forwards.queue(group, _job(devices[peer], study_key, is_circling))


def of_right_species(
    forwards: Forwards, owed: Iterable[Owed], rules: Mapping[int, Rule]
) -> list[Owed]:
    """The others are set aside, as a later image or a correction may change their species."""
    right, others = [], defaultdict[tuple[int, str], list[Owed]](list)
    for one in owed:
        species = rules[one.rule].species if one.rule in rules else ()
        if species and one.served and one.served.species not in {fold(s) for s in species}:
            others[one.rule, one.served.study_key].append(one)
        else:
            right.append(one)
    for group in others.values():
        forwards.watch(group)
    return right


def comes_from(source: str, device: Device, in_doubt: bool = False) -> bool:
    title, _, host = source.rpartition("@")
    return source == noted_source(device.source) or (
        title == device.ae_title and is_at(device, host, in_doubt=in_doubt)
    )


def _is_wanted(
    one: Owed,
    rules: Mapping[int, Rule],
    devices: Mapping[int, Device],
    is_from: Callable[[str, Device, bool], bool],
) -> bool:
    """In all but its species."""
    rule = rules.get(one.rule)
    if rule is None or one.served is None or {rule.peer, rule.sender or rule.peer} - set(devices):
        return False
    return (
        (not rule.modalities or one.served.modality.strip().upper() in rule.modalities)
        # A name server that is down must not cost an image: in doubt, it is sent.
        and (rule.sender is None or is_from(one.source, devices[rule.sender], True))
        and not is_from(one.source, devices[rule.peer], False)
        and not _is_work_in_progress(one.served)
    )


def _is_work_in_progress(one: Served) -> bool:
    """The viewer stores its measurements anew at every change. A signed report carries them."""
    return one.modality == "SR" and one.series_uid == own_series_uid(one.study_uid, MEASUREMENTS)


def _job(peer: Device, study_key: str, is_circling: bool) -> Job:
    job = Job(
        kind=KIND,
        key=f"{KIND} {peer.id} {study_key}",
        lane=f"{KIND} {peer.id}",
        title=f"Forward to {peer.name}",
        details={"device": peer.id, "study_key": study_key},
    )
    if not is_circling:
        return job
    key = f"{job.key} held back"
    return replace(job, key=key, state=State.FAILED, problem=_CIRCLING, ended_at=time.time())
