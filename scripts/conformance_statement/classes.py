"""SOP classes, roles and transfer syntaxes."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from functools import partial

import pynetdicom  # noqa: F401 (it adds the newest transfer syntaxes to the dictionary)
from pydicom.uid import UID_dictionary

from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.dicom import uids
from filmroom.dicom.transcode import WRITABLE_SYNTAXES, can_transcode
from filmroom.net import client, print_client, storage_classes, store_client
from filmroom.net.errors import RejectedError
from filmroom.net.listener import Incoming, Listener
from filmroom.net.pdu import AssociateRequest
from filmroom.net.peer import Peer
from filmroom.scp import printer, services
from filmroom.sr import rules
from filmroom.web.dicomweb.pixel_forms import MEDIA_TYPES
from filmroom.workflows import remote
from filmroom.workflows.commitment import asking, giving
from filmroom.workflows.worklist import asking as worklist

from .markdown import Parts, in_uid_order, listed, table, yes
from .specimens import Specimens

# What is sent in the activity "Send". The page calls it the instance's own.
_OWN_CLASS, _OWN_SYNTAX = "2.25.1", "2.25.2"
_NAMES = {_OWN_CLASS: "Each instance's class", _OWN_SYNTAX: "The stored one"}


def activities(archive: Archive, peer: Peer) -> list[tuple[str, Callable[[], object]]]:
    """Every way in which Filmroom opens an association."""
    item = store_client.Outgoing(_OWN_CLASS, "2.25.3", _OWN_SYNTAX, nullcontext)

    def fetch(move_to: str, patient_root: bool) -> object:
        study = {"StudyInstanceUID": "2.25.4", "SOPClassesInStudy": ""}
        return list(remote.Retrieval(archive, peer, move_to, patient_root).fetch(study))

    def print_film() -> None:
        with print_client.open_printer(peer, calling_ae="FILMROOM", limits=archive.limits):
            pass

    owed = giving.owe(archive, giving.Request("2.25.5", ()), peer.ae_title, peer.host)
    find, roots = partial(remote.search, archive, peer, Level.STUDY, {}), (False, True)
    return [
        ("Echo", partial(client.echo, peer)),
        ("Send", lambda: list(store_client.store_all(peer, [item]))),
        *(("Find", partial(find, patient_root=root)) for root in roots),
        *(("Move", partial(fetch, "ELSEWHERE", root)) for root in roots),
        *(("Get", partial(fetch, "", root)) for root in roots),
        ("Ask for a worklist", partial(worklist.ask, archive, peer, {})),
        ("Ask for commitment", partial(asking.ask, archive, peer, [], 1)),
        ("Report commitment", partial(giving.call_back, archive, owed, peer)),
        ("Print", print_film),
    ]


def proposed(archive: Archive) -> list[tuple[str, AssociateRequest]]:
    """What each activity asks of a peer, which is a listener here that turns it away."""
    heard, requests = [], []

    def reject(incoming: Incoming) -> None:
        heard.append(incoming.request)
        incoming.reject()

    with Listener("127.0.0.1", 0, reject) as listener:
        for name, act in activities(archive, Peer("PEER", "127.0.0.1", listener.port)):
            with suppress(RejectedError):
                act()
            requests.append((name, heard.pop()))
    return requests


def parts(requests: list[tuple[str, AssociateRequest]], made: Specimens) -> Parts:
    contexts = [
        (activity, context, context.abstract_syntax in request.roles)
        for activity, request in requests
        for context in request.contexts
        if activity != "Get" or not request.roles.get(context.abstract_syntax)
    ]
    used = {context.abstract_syntax for _, context, as_scp in contexts if not as_scp}
    served = [uid for uid in UID_dictionary if services.service_for(uid)]
    stored = [uid for uid in served if services.service_for(uid) is services._STORAGE]
    created = {one.SOPClassUID for kind in made.values() for one in kind} | rules.WRITABLE
    return {
        "service_classes": table(
            "SOP class | UID | SCU | SCP",
            (
                (_name(uid), uid, yes(uid in used), yes(uid in served))
                for uid in in_uid_order((used | set(served)) - {*stored, _OWN_CLASS})
            ),
        ),
        "created_classes": table(
            "SOP class | UID", ((_name(uid), uid) for uid in in_uid_order(created))
        ),
        "storage_classes": table(
            "SOP class | UID | Asked for by default in C-GET",
            (
                (_name(uid), uid, yes(uid in storage_classes.DEFAULT_STORAGE_CLASSES))
                for uid in in_uid_order(stored)
            ),
        ),
        "proposals": table(
            "Activity | Abstract syntax | Role | Transfer syntaxes of one context, in order",
            (
                (
                    activity,
                    _name(context.abstract_syntax),
                    "SCP" if as_scp else "SCU",
                    _names(context.transfer_syntaxes),
                )
                for activity, context, as_scp in contexts
            ),
        ),
        "syntaxes": _syntaxes(),
        "plain_syntaxes": _names(client.PLAIN_SYNTAXES),
        "conversion_order": _names(WRITABLE_SYNTAXES),
        "get_syntaxes": _names(storage_classes._COMMON_SYNTAXES),
        "print_operations": table(
            "SOP class | Operations",
            (
                (_name(uid), listed(field.service for field in operations))
                for uid, operations in printer._OPERATIONS.items()
            ),
        ),
    }


def _syntaxes() -> str:
    """Those of which Filmroom knows anything."""
    known = {*uids.LOSSLESS_SYNTAXES, *MEDIA_TYPES}
    return table(
        "Transfer syntax | UID | Taken as lossless | Decoded | Encoded | Media type of frames",
        (
            (
                _name(uid),
                uid,
                yes(uid in uids.LOSSLESS_SYNTAXES),
                yes(can_transcode(uid, uids.EXPLICIT_LITTLE)),
                yes(uid in WRITABLE_SYNTAXES),
                MEDIA_TYPES.get(uid, ""),
            )
            for uid in in_uid_order(known)
        ),
    )


def _name(uid: str) -> str:
    if (name := _NAMES.get(uid) or uids.name_of(uid)) == uid:
        name = "Unnamed in the dictionary"
    is_retired = uid in UID_dictionary and UID_dictionary[uid][3]
    return name.removesuffix(" SOP Class") + " (retired)" * bool(is_retired)


def _names(syntaxes: tuple[str, ...]) -> str:
    return listed(map(_name, syntaxes))
