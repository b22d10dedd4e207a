"""Forwarding rules. One is never changed, only turned on or off, so what it owes stays clear."""

import json
from dataclasses import dataclass, replace

from sqlalchemy import Connection, bindparam, delete, insert, select, update

from filmroom.archive.database import Database
from filmroom.archive.job_schema import forward_rules, forward_watches, forwards
from filmroom.archive.prepared import Prepared
from filmroom.archive.schema import devices
from filmroom.errors import ConflictError, NotFoundError

_NOTE = Prepared(
    insert(forwards).from_select(
        ["rule", "checksum", "source"],
        select(
            forward_rules.c.id,
            bindparam("noted", type_=forwards.c.checksum.type),
            bindparam("sent_by", type_=forwards.c.source.type),
        ).where(forward_rules.c.enabled),
    )
)


@dataclass(frozen=True, kw_only=True)
class Rule:
    """An instance must meet every condition. An empty one lets all pass."""

    id: int = 0
    # The numbers of saved devices.
    peer: int
    sender: int | None = None
    modalities: tuple[str, ...] = ()
    species: tuple[str, ...] = ()
    enabled: bool = True


def note_arrival(db: Connection, checksum: str, source: str) -> None:
    """In the transaction that files it. Holding the rules against it is left to a worker."""
    _NOTE.run(db, {"noted": checksum, "sent_by": source})


class ForwardRules:
    def __init__(self, database: Database) -> None:
        self._database = database

    def all(self) -> list[Rule]:
        with self._database.reading() as db:
            return _rules(db)

    def add(self, rule: Rule) -> Rule:
        lists = {name: json.dumps(getattr(rule, name)) for name in ("modalities", "species")}
        row = {"peer": rule.peer, "sender": rule.sender, "enabled": rule.enabled} | lists
        with self._database.writing() as db:
            if {rule.peer, rule.sender or rule.peer} - set(db.scalars(select(devices.c.id))):
                raise NotFoundError("that device is no longer in the list")
            for other in _rules(db):
                if replace(other, id=rule.id, enabled=rule.enabled) == rule:
                    raise ConflictError(f"rule {other.id} says the same already")
            added = db.execute(insert(forward_rules).returning(forward_rules.c.id), row)
            return replace(rule, id=added.scalar_one())

    def switch(self, rule_id: int, enabled: bool) -> Rule:
        with self._database.writing() as db:
            rule = _get(db, rule_id)
            db.execute(update(forward_rules).filter_by(id=rule_id).values(enabled=enabled))
        return replace(rule, enabled=enabled)

    def remove(self, rule_id: int) -> Rule:
        with self._database.writing() as db:
            rule = _get(db, rule_id)
            db.execute(delete(forward_rules).filter_by(id=rule_id))
            db.execute(delete(forward_watches).filter_by(rule=rule_id))
        return rule


def require_unused(db: Connection, device_id: int) -> None:
    """Without its device, a rule would stop working unnoticed."""
    for rule in _rules(db):
        if device_id in (rule.peer, rule.sender):
            raise ConflictError(f"forwarding rule {rule.id} names this device; remove that first")


def _rules(db: Connection) -> list[Rule]:
    rows = db.execute(select(forward_rules).order_by(forward_rules.c.id)).mappings()
    return [
        Rule(**{**row, **{n: tuple(json.loads(row[n])) for n in ("modalities", "species")}})
        for row in rows
    ]


def _get(db: Connection, rule_id: int) -> Rule:
    for rule in _rules(db):
        if rule.id == rule_id:
            return rule
    raise NotFoundError(f"there is no forwarding rule {rule_id}")
