"""Templates, and what all of them are given."""

import secrets
from collections.abc import Sequence
from typing import TypeVar
from urllib.parse import urlencode

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from filmroom.archive import passwords
from filmroom.archive.accounts import Role
from filmroom.dicom.elements import tag_text
from filmroom.dicom.values import display_name
from filmroom.web import wording
from filmroom.web.cookies import csrf_token, write_cookie
from filmroom.web.site import site_of, visit_of
from filmroom.words import day_text
from filmroom.workflows.addresses import addresses_for_devices, is_loopback
from filmroom.workflows.animals import caption
from filmroom.workflows.reporting.casefile import is_report, without_old_measurements
from filmroom.workflows.status import alarm
from filmroom.workflows.studies import image_key

_Item = TypeVar("_Item")

# A redirect names one of these, so that no link can put words of its own on a page.
_NOTICES = {
    "approved": "The device is approved. Send from it again.",
    "saved": "Saved.",
    "backup-on": "The daily backup is on, and one is being made now. Refresh to see how it went.",
    "backup-off": "The daily backup is off. The backups that were made are kept.",
    "removed": "Removed.",
    "hurried": "It is being tried now. Refresh to see how it went.",
    "cancelled": "The job is cancelled.",
    "corrected": "Done. You can undo it under Review, in the history.",
    "undone": "Undone.",
    "deleted": "It is in the bin.",
    "restored": "It is back in its study.",
    "emptied": "The bin was emptied.",
    "revoked": "The token no longer works.",
    "link-revoked": "The link no longer works.",
    "password": "The password is changed, and whoever used the old one is signed out.",
}


def _spread(items: Sequence[_Item], count: int) -> Sequence[_Item]:
    """At most `count` items, at even steps from the first to the last."""
    if len(items) <= count:
        return items
    return [items[round(step * (len(items) - 1) / (count - 1))] for step in range(count)]


_TEMPLATES = Environment(
    loader=PackageLoader("filmroom.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.filters |= {function.__name__: function for function in wording.FILTERS}
_TEMPLATES.filters |= {
    "day": day_text,
    "person": display_name,
    "tag_text": tag_text,
    "image_key": image_key,
    "spread": _spread,
}
_TEMPLATES.filters["without_old_measurements"] = without_old_measurements
_TEMPLATES.filters["shot_caption"] = caption
_TEMPLATES.tests["report"] = is_report
_TEMPLATES.globals |= {"Role": Role, "min_password_length": passwords.MIN_LENGTH}


def render_page(
    request: Request, template: str, *, status: int = 200, **values: object
) -> Response:
    visit = visit_of(request)
    visitor = "" if visit.csrf_token or visit.account else secrets.token_hex(24)
    # An error's page may be drawn while the database hangs.
    is_told = status < 400 and visit.account and visit.account.role.includes(Role.ADMIN)
    shared = {
        "account": visit.account,
        "demo": site_of(request).demo,
        "has_session": bool(visit.session),
        "csrf_token": visit.csrf_token or csrf_token(visitor),
        "warning": "" if is_for_guest(request) else _warning(request),
        "link": visit.link,
        "base": f"/shared/{visit.link.id}" if visit.link else "",
        "alarm": alarm(site_of(request).archive) if is_told else "",
        "notice": _NOTICES.get(request.query_params.get("done", "")),
        "problem": None,
        "page_address": lambda number: "?" + urlencode({**request.query_params, "page": number}),
    }
    response = HTMLResponse(_TEMPLATES.get_template(template).render(shared | values), status)
    if visitor:
        write_cookie(request, response, "visitor", visitor)
    return response


def is_for_guest(request: Request) -> bool:
    return str(request.scope["path"]).startswith("/shared/")


def _warning(request: Request) -> str:
    archive = site_of(request).archive
    return " ".join(filter(None, (archive.spools.warning(), archive.audit.warning())))


def redirect(address: str) -> Response:
    return RedirectResponse(address, 303)


def destination(request: Request) -> dict[str, object]:
    """What to type into a device so that it sends its images here."""
    site = site_of(request)
    settings = site.archive.settings
    return {
        "addresses": addresses_for_devices(settings.host, request.url.hostname or ""),
        "port": site.dicom_port,
        "tls_port": site.dicom_tls_port,
        "ae_title": settings.ae_title,
        "loopback_only": is_loopback(settings.host),
    }
