"""Makes the link for a study, and lists links with their studies."""

import ipaddress
from dataclasses import dataclass
from urllib.parse import urlsplit

from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.audit import Subject
from filmroom.archive.links import Link
from filmroom.archive.queries import Query
from filmroom.errors import FilmroomError, NotFoundError
from filmroom.settings import Settings
from filmroom.workflows.addresses import addresses_for_devices, is_loopback
from filmroom.workflows.confinement import study_query

_REMEDY = "An admin can set public_url to the address at which others reach Filmroom."


@dataclass(frozen=True)
class NewLink:
    link: Link
    url: str
    warning: str


def make_link(
    archive: Archive, study_key: str, recipient: str, days: int, download: bool, reached_at: str
) -> NewLink:
    """`reached_at` is the server's address, unless the settings give a public one."""
    if not archive.index.count(study_query(study_key)):
        raise NotFoundError("there is no such study, or it has nothing to show")
    link, secret = archive.links.create(study_key, recipient, days, download)
    site = archive.settings.public_url or reached_at.rstrip("/")
    return NewLink(link, f"{site}/shared/{link.id}#{secret}", _warning(site))


def key_of_study(archive: Archive, key_or_uid: str) -> str:
    by_uid = Query(Level.STUDY, exact={"StudyInstanceUID": [key_or_uid]})
    found = list(archive.index.find(by_uid, ["PatientName"]))
    if len(found) > 1:
        keys = "; ".join(f"{one['study_key']} for {one['PatientName']}" for one in found)
        raise FilmroomError(f"several patients have a study with this UID; give its key: {keys}")
    return found[0]["study_key"] if found else key_or_uid


def own_address(settings: Settings) -> str:
    host = addresses_for_devices(settings.host)[0]
    scheme = "https" if settings.tls_certificate and settings.https else "http"
    return f"{scheme}://{f'[{host}]' if ':' in host else host}:{settings.http_port}"


def list_links(
    archive: Archive, *, study_key: str = "", ended: bool = False
) -> list[tuple[Link, Subject]]:
    found = archive.links.list(study_key=study_key, ended=ended)
    about = {key: archive.audit.subject(study=key) for key in {one.study_key for one in found}}
    return [(link, about[link.study_key]) for link in found]


def _warning(site: str) -> str:
    scheme, host = urlsplit(site).scheme, urlsplit(site).hostname or ""
    if is_loopback(host):
        return f"This address works only on this computer. {_REMEDY}"
    try:
        is_private = ipaddress.ip_address(host).is_private
    except ValueError:
        is_private = "." not in host or host.endswith((".local", ".lan", ".internal"))
    if is_private:
        return f"This address works only inside the practice's network. {_REMEDY}"
    return "" if scheme == "https" else "Without HTTPS, others on the way can read the study."
