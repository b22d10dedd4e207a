"""What must hold after every fault, judged from outside the server."""

import json
import re
from contextlib import closing
from http.client import HTTPConnection

import psutil
from support.samples import data_set_bytes
from support.servers import LOOPBACK

from benchmarks.faults.senders import by_storescu, by_stow, study_uid
from benchmarks.faults.site import eventually, require

_AS_STORED = 'multipart/related; type="application/dicom"; transfer-syntax=*'
# Listeners, the log, the event loop, locks, and a forwarding under way.
_MOST_OTHER_FILES = 30


def _get(site, path, accept="application/dicom+json"):
    with closing(HTTPConnection(LOOPBACK, site.http_port, timeout=120)) as web:
        web.request("GET", path, headers=site.bearer | {"Accept": accept})
        answer = web.getresponse()
        return answer.status, answer.headers, b"".join(iter(lambda: answer.read(1 << 20), b""))


def _of_study(site, study):
    return {one for one in site.offered.values() if one.study == study}


def check_study(site, study):
    """All that was acknowledged is listed, once, and all that is listed is served as sent."""
    path = f"/dicom-web/studies/{study_uid(study)}"
    status, _, body = _get(site, f"{path}/instances")
    require(status in (200, 204, 404), f"a query is answered with {status}: {body[:200]}")
    uids = [one["00080018"]["Value"][0] for one in json.loads(body)] if status == 200 else []
    listed = {site.offered[uid] for uid in uids}
    require(len(listed) == len(uids), "an instance is listed twice")
    lost = (site.acknowledged & _of_study(site, study)) - listed
    require(not lost, f"acknowledged and lost: {lost}")
    if listed:
        status, headers, body = _get(site, path, _AS_STORED)
        require(status == 200, f"listed and not served: {status} {body[:200]}")
        parts = (b"\r\n" + body).split(b"\r\n--" + headers.get_boundary().encode())[1:-1]
        served = sorted(data_set_bytes(part.partition(b"\r\n\r\n")[2]) for part in parts)
        require(served == sorted(one.data_set() for one in listed), "not served as it was sent")
    return listed


def check_verify(site):
    process = site.launch("verify", "--json", "--data", site.data, log=site.folder / "verify.txt")
    process.has_ended(300)
    process.kill()
    said = process.log.read_text()
    require(said.endswith("exit status 0\n"), f"verify fails: {said[:600]}")
    return json.loads(re.search(r"\{.*\}", said, re.DOTALL)[0])


def _is_tidy(site):
    server = psutil.Process(site.server.pid)
    # SQLite keeps a closed connection's descriptor for the next one.
    others = server.num_fds() - sum("index.sqlite" in one.path for one in server.open_files())
    return others <= _MOST_OTHER_FILES and not list((site.data / "incoming").glob("*.part"))


def check_recovery(site, strays=0):
    """`strays` is how many whole, unlisted files the fault may have left."""
    listed, offered = check_study(site, site.study), _of_study(site, site.study)
    unanswered = sorted(offered - site.acknowledged)
    site.counts.update(
        faults=1,
        interrupted=bool(unanswered),
        acknowledged=len(offered) - len(unanswered),
        sent_again=len(unanswered),
        held_unanswered=len(listed - site.acknowledged),
    )
    if unanswered:
        site.send(by_stow if site.study % 2 else by_storescu, unanswered)
        require(offered <= site.acknowledged, "a second try is refused")
        check_study(site, site.study)
    eventually(lambda: _is_tidy(site), "partial files or descriptors are left", 30)
    require("Traceback" not in site.server.log.read_text(), site.server.log.read_text()[-2000:])
    found = check_verify(site)
    require(found["sound"] == len(site.offered), f"{found['sound']} copies of {len(site.offered)}")
    left = len(found["unlisted"]) - site.counts["strays"]
    require(left <= strays, f"{left} files are left outside the index")
    site.counts["strays"] += left


def check_end(site):
    """Everything once more, and at the peer. A killed server's jobs wait out their lease."""
    for study in range(1, site.study + 1):
        check_study(site, study)
    owed = set(site.acknowledged)

    def has_arrived(one):
        path = site.peer.folder / f"DX.{one.uid}"
        return path.exists() and path.read_bytes().endswith(one.data_set())

    def all_arrived():
        while owed and has_arrived(one := min(owed)):
            owed.remove(one)
        return not owed

    eventually(all_arrived, "an acknowledged instance never reached the peer", 240)
    site.counts["forwarded"] = len(site.acknowledged)
