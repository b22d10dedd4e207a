"""Enters a request in the audit trail, before the first byte of its answer leaves."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any
from urllib.parse import parse_qsl

from fastapi import Request
from starlette.concurrency import run_in_threadpool

from filmroom.archive.audit import Action, Outcome, Subject, unfiled
from filmroom.archive.audit_entry import Actor, Entrance
from filmroom.archive.films import Films
from filmroom.archive.outbox import Outbox
from filmroom.errors import FilmroomError
from filmroom.web.audit.rules import Rule, rule_for
from filmroom.web.site import name_of, site_of, visit_of

_REFUSALS = (401, 403, 410, 429)
_MAX_QUOTED = 200
# In a path, these say something to a reader.
_TELLING = ("name", "move", "order_id", "key", "rule_id", "job_id")


def actor_of(request: Request) -> Actor:
    visit, address = visit_of(request), request.client.host if request.client else ""
    path: str = request.scope["path"]
    if visit.link:
        return visit.link.actor(address)
    if path.startswith("/shared/"):
        entrance = Entrance.LINK
    elif path.startswith("/dicom-web"):
        entrance = Entrance.DICOMWEB
    else:
        entrance = Entrance.API if "authorization" in request.headers else Entrance.WEB
    return Actor(name_of(request), entrance, address)


class Recording:
    def __init__(self, request: Request, route: str, parameters: Mapping[str, str]) -> None:
        self._request, self._route, self._parameters = request, route, parameters
        self._visit, self._rule = visit_of(request), rule_for(route) if route else ""
        self._archive = site_of(request).archive
        self._about: tuple[Subject, str] | None = None
        self._fields: dict[str, Any] = {}
        self._is_done = False

    async def begin(self, body: bytes) -> None:
        """Afterwards, what is changed or deleted could no longer be named."""
        if isinstance(self._rule, Rule) and not (
            self._rule.often or self._rule.recorded_where_done
        ):
            self._fields = _fields_of(body)
            self._about = await run_in_threadpool(self._look_up)

    async def end(self, status: int, *, turned_away: bool = False) -> None:
        if self._is_done:
            return
        self._is_done, rule, audit = True, self._rule, self._archive.audit
        if turned_away and not (self._visit.account or self._visit.link):
            # Nothing that a stranger chooses goes into it, so no stranger can fill the trail.
            if status == 401:
                why = "A request without a valid sign-in, token or link"
                audit.note(Action.SIGN_IN, detail=why, outcome=Outcome.REFUSED)
        elif turned_away and status in _REFUSALS:
            action = rule.action if isinstance(rule, Rule) else Action.VIEW
            detail = self._route or "An unknown address"
            if self._visit.link:  # its holder must not fill the trail with keys of their choice
                self._parameters = {}
            await self._write(Rule(action, often=True), detail, Outcome.REFUSED)
        elif isinstance(rule, Rule) and status < 400:
            # A list shows many at once, and is recorded as a search.
            is_preview = self._request.query_params.getlist("size") == ["thumbnail"]
            if not (rule.recorded_where_done or (is_preview and "/pictures/" in self._route)):
                await self._write(rule, self._words(rule), Outcome.DONE)
        elif isinstance(rule, Rule) and self._visit.account and rule.action not in _READING:
            outcome = Outcome.REFUSED if status in _REFUSALS else Outcome.FAILED
            await self._write(replace(rule, often=True), self._words(rule), outcome)

    async def _write(self, rule: Rule, detail: str, outcome: Outcome) -> None:
        audit, named = self._archive.audit, self._parameters
        studies = sorted(self._visit.studies) or [self._study_key()]
        if rule.often:
            about = tuple(named[name] for name in ("patient_key", *_TELLING) if name in named)
            studies = [
                key
                for key in studies
                if audit.is_news(rule.action, key, about or None, detail, outcome)
            ]

        def write() -> None:
            subject, label = self._about or self._look_up()
            for key in studies:
                audit.record(
                    rule.action,
                    subject=audit.subject(study=key) if self._visit.studies else subject,
                    detail=" ".join(filter(None, (detail, label))),
                    outcome=outcome,
                    wait=not rule.often,
                )

        if studies:
            await run_in_threadpool(write)

    def _study_key(self) -> str:
        link = self._visit.link
        return self._parameters.get("study_key", link.study_key if link else "")[:_MAX_QUOTED]

    def _words(self, rule: Rule) -> str:
        quoted = [(name, self._parameters.get(name)) for name in _TELLING]
        quoted += [(name, self._fields.get(name)) for name in rule.fields]
        if rule.action is Action.SEARCH:
            quoted += [(name, self._parameters.get(name)) for name in ("study", "series")]
        if rule.action in (Action.SEARCH, Action.EXPORT):
            # `done` only chooses the message that a page greets with.
            quoted += [one for one in self._request.query_params.multi_items() if one[0] != "done"]
        facts = [
            f"{name}={value}"[:_MAX_QUOTED] for name, value in quoted if value not in (None, "")
        ]
        return f"{rule.words}: {', '.join(facts)}" if facts else rule.words

    def _look_up(self) -> tuple[Subject, str]:
        """Whom it is about, and the name of a thing that the address only numbers."""
        archive, named = self._archive, self._parameters
        with suppress(FilmroomError, ValueError, OverflowError):
            if "order_id" in named:
                order = archive.orders.get(int(named["order_id"]))
                if order.study_key:
                    return archive.audit.subject(study=order.study_key), ""
                return unfiled(order.patient_id, order.patient_name), ""
            if "device_id" in named:
                device = archive.devices.get(int(named["device_id"]))
                return Subject(), f"({device.name or 'waiting'}, {device.ae_title}@{device.host})"
            key = named.get("key", "")
            if key and "/outbox/" in self._route:
                return unfiled("", Outbox(archive).get(key).patient), ""
            if key and "/films/" in self._route and (filed := Films(archive).get(key).filing):
                return archive.audit.subject(study=filed.study_key), ""
        patient = named.get("patient_key", "")[:_MAX_QUOTED]
        if (study := self._study_key()) or patient:
            return archive.audit.subject(study=study, patient=patient), ""
        typed = (str(self._fields.get(name) or "") for name in ("patient_id", "patient_name"))
        return unfiled(*typed), ""


_READING = (Action.VIEW, Action.SEARCH)


def _fields_of(body: bytes) -> dict[str, Any]:
    if not body.lstrip().startswith(b"{"):
        return dict(parse_qsl(body.decode("latin-1")))
    try:
        return dict(json.loads(body))
    except (ValueError, RecursionError):
        return {}
