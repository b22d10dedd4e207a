"""Brings the index into line with the history.

Instances are always filed as their devices sent them. `unsettle` takes some patients' rows back
to that, and `settle` lays the standing changes over them. So an undo, a late arrival and a
reindex all end in the same place.
"""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Connection, Table, bindparam, insert, select, union, update

from filmroom.archive import animals
from filmroom.archive.batches import batches
from filmroom.archive.corrections.counting import join, recount, send_home
from filmroom.archive.corrections.log import Plan, touch
from filmroom.archive.corrections.schema import touched
from filmroom.archive.corrections.stamp import IDENTITY
from filmroom.archive.corrections.stamping import stamp_for
from filmroom.archive.corrections.values import (
    OF_PATIENT,
    OF_STUDY,
    Standing,
    columns_for,
    from_facts,
    search_text,
)
from filmroom.archive.flags import flag_shared_id
from filmroom.archive.prepared import Prepared
from filmroom.archive.schema import patients, studies

_Row = Mapping[Any, Any]
_CONCERNED = Prepared(
    union(
        select(touched.c.key).filter_by(key=bindparam("key")),
        select(patients.c.key)
        .join(studies, studies.c.origin == patients.c.id)
        .where(studies.c.StudyInstanceUID == bindparam("uid")),
    )
)


def concerned(db: Connection, patient_key: str, study_uid: str) -> list[str]:
    """The corrected patients that an instance may belong to. Nearly always there are none."""
    return [key for (key,) in _CONCERNED.run(db, {"key": patient_key, "uid": study_uid})]


def as_sent(patient: _Row) -> dict[str, str]:
    sent = json.loads(patient["sent"]) if patient["sent"] else patient
    return {name: sent[name] for name in OF_PATIENT}


@contextmanager
def resettling(db: Connection, patient_keys: Iterable[str]) -> Iterator[None]:
    """Inside it, these patients are as they were sent, and the history may be changed."""
    keys = Plan.read(db).households(patient_keys)
    before = _unsettle(db, keys)
    yield
    plan = Plan.read(db)
    keys = plan.households(keys)
    before = _unsettle(db, keys) | before
    _Settling(db, plan).run(keys, before)


def settle_patient(db: Connection, key: str) -> None:
    touch(db, [key])
    with resettling(db, [key]):
        pass


def unsettle_all(db: Connection) -> None:
    for keys in batches(db.scalars(select(touched.c.key))):
        _unsettle(db, keys)


def settle_all(db: Connection) -> None:
    plan = Plan.read(db)
    for some in batches(db.scalars(select(touched.c.key))):
        keys = plan.households(some)
        _Settling(db, plan).run(keys, _unsettle(db, keys))
    db.execute(update(touched).where(touched.c.pending).values(pending=False))


def _studies_about(db: Connection, keys: Collection[str], more: Collection[int] = ()) -> list[_Row]:
    """With those that they have been joined to."""
    ids = select(patients.c.id).where(patients.c.key.in_(keys))
    own = studies.c.patient.in_(ids) | studies.c.origin.in_(ids) | studies.c.id.in_(more)
    same_uid = studies.c.StudyInstanceUID.in_(
        select(studies.c.StudyInstanceUID).where(own).correlate(None)
    )
    wanted = select(studies).where(same_uid, own | studies.c.origin.is_not(None))
    return list(db.execute(wanted.order_by(studies.c.id)).mappings())


def _write(db: Connection, table: Table, row: _Row, values: Mapping[str, str], **more: Any) -> None:
    columns = columns_for(values) | {"search_text": search_text({**row, **values})} | more
    db.execute(update(table).filter_by(id=row["id"]), columns)


def _unsettle(db: Connection, keys: Collection[str]) -> dict[int, _Row]:
    """Returns the studies' rows as they were."""
    found = {row["id"]: row for row in _studies_about(db, keys) if row["origin"]}
    hosts = {row["joined"] for row in found.values()} - {None}
    for host in hosts:
        send_home(db, host)
    for row in found.values():
        restored = {
            "patient": row["origin"],
            **dict.fromkeys(("origin", "joined", "stamp", "sent")),
        }
        _write(db, studies, row, json.loads(row["sent"]), **restored)
    recount(db, [*hosts, *(number for number, row in found.items() if row["joined"])])
    settled = select(patients).where(patients.c.key.in_(keys), patients.c.sent.is_not(None))
    for row in db.execute(settled).mappings().all():
        _write(db, patients, row, as_sent(row), sent=None, joined=None)
    return found


class _Settling:
    def __init__(self, db: Connection, plan: Plan) -> None:
        self._db, self._plan = db, plan
        self._standing: dict[str, Standing] = {}

    def run(self, keys: set[str], before: Mapping[int, _Row]) -> None:
        db, plan = self._db, self._plan
        touch(db, keys)
        found = _studies_about(db, keys, before.keys())
        for key in db.scalars(select(patients.c.key).where(patients.c.key.in_(keys))).all():
            self._patient(plan.root(key))
        groups: dict[tuple[str, str], list[tuple[_Row, _Row]]] = defaultdict(list)
        for study in found:
            origin = db.execute(select(patients).filter_by(id=study["patient"])).mappings().one()
            root = plan.root(plan.moved.get(study["key"], origin["key"]))
            groups[root, study["StudyInstanceUID"]].append((study, origin))
        for (root, _), members in groups.items():
            self._study(root, members, before)

    def _study(
        self, root: str, members: list[tuple[_Row, _Row]], before: Mapping[int, _Row]
    ) -> None:
        db, patient, host = self._db, self._patient(root), members[0][0]
        origins = [(study, origin["key"], as_sent(origin)) for study, origin in members]
        stamp = stamp_for(db, self._plan, root, patient, origins)
        said = {} if stamp.own_documents_only else stamp.for_strangers | stamp.values
        for study, _ in members:
            sent = {name: study[name] for name in OF_STUDY}
            links = {"patient": patient.id, "origin": study["patient"], "stamp": stamp.encode()}
            values = {name: said[name] for name in OF_STUDY if name in said}
            _write(db, studies, study, values, sent=json.dumps(sent), **links)
            if study is not host:
                join(db, study["id"], host["id"])
        old = before.get(host["id"])
        was_shared = any(row["joined"] == host["id"] for row in before.values())
        same = old and (old["patient"], old["stamp"]) == (patient.id, stamp.encode())
        if not same or was_shared or len(members) > 1 or (old and old["joined"]):
            for study, _ in members:
                animals.renew_terms(db, study["id"])

    def _patient(self, root: str) -> Standing:
        if root in self._standing:
            return self._standing[root]
        db, plan = self._db, self._plan
        household = select(patients).where(patients.c.key.in_(plan.households([root])))
        rows = {row["key"]: row for row in db.execute(household.order_by(patients.c.id)).mappings()}
        base = dict.fromkeys(OF_PATIENT, "") | plan.bases.get(root, {})
        if (own := rows.pop(root, None)) is None:
            blank = columns_for(base) | {"key": root, "search_text": ""}
            own = db.execute(insert(patients).returning(patients), blank).mappings().one()
        sent = as_sent(own)
        values = {name: sent[name] or base[name] for name in OF_PATIENT}
        for key, row in rows.items():
            _write(db, patients, row, {}, sent=json.dumps(as_sent(row)), joined=own["id"])
            if plan.overruled.isdisjoint(plan.path(key)):
                # An alias is the patient under their new details, so there the latest word stands.
                values |= {
                    name: text
                    for name, text in as_sent(row).items()
                    if text and name not in IDENTITY and (key in plan.aliases or not values[name])
                }
        facts = animals.standing_corrections(db, [*rows, root])
        corrected = plan.edits.get(root, {}) | from_facts(
            {name: one.text or "" for name, one in facts.items()}, values
        )
        values |= {name: text for name, text in corrected.items() if name in values}
        _write(db, patients, own, values, sent=json.dumps(sent), joined=None)
        if values["PatientID"] != sent["PatientID"]:
            flag_shared_id(db, own["id"], values)
        moments = [plan.changed_at.get(key, 0) for key in (root, *rows)]
        moments += [one.made_at for one in animals.history_of(db, [root, *rows])]
        self._standing[root] = Standing(own["id"], values, corrected, max(moments))
        return self._standing[root]
