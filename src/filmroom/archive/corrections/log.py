"""The history of changes, and what follows from those that still stand."""

import json
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from sqlalchemy import ColumnElement, Connection, insert, select, update

from filmroom.archive.corrections.schema import changes, touched
from filmroom.archive.identity import patient_key
from filmroom.errors import ConflictError, FilmroomError, NotFoundError

_MAX_REASON = 500


class Kind(StrEnum):
    EDIT = "edit"
    MERGE = "merge"
    MOVE = "move"
    SERVE = "serve"
    REVIEW = "review"
    DELETE = "delete"
    RETURN = "return"
    EMPTY = "empty"


@dataclass(frozen=True)
class Change:
    id: int
    kind: Kind
    # A patient's key for an edit or a merge, and mostly a study's otherwise.
    subject: str
    # The patient that it was merged into or moved to; else the patient whom it concerned.
    target: str
    content: dict[str, Any]
    summary: str
    author: str
    reason: str
    made_at: float
    undone_by: str
    undo_reason: str
    undone_at: float | None

    @property
    def can_be_undone(self) -> bool:
        final = self.kind in (Kind.RETURN, Kind.EMPTY) or self.content.get("emptied")
        return self.undone_at is None and not final

    def as_json(self) -> dict[str, object]:
        inner = ("subject", "target", "content")
        told = {name: value for name, value in vars(self).items() if name not in inner}
        return told | {"patient_key": self.target, "can_be_undone": self.can_be_undone}


@dataclass(frozen=True)
class Signed:
    """Who makes a change, and why."""

    author: str
    reason: str = ""

    def __post_init__(self) -> None:
        if len(self.reason) > _MAX_REASON or "\0" in self.reason:
            raise FilmroomError(f"a reason is plain text of at most {_MAX_REASON} characters")


def read_changes(
    db: Connection, *where: ColumnElement[bool], limit: int | None = None, offset: int = 0
) -> list[Change]:
    """Newest first."""
    statement = select(changes).where(*where).order_by(changes.c.id.desc())
    return [
        Change(**{**row, "kind": Kind(row["kind"]), "content": json.loads(row["content"])})
        for row in db.execute(statement.limit(limit).offset(offset or None)).mappings()
    ]


def get_change(db: Connection, number: int) -> Change:
    for change in read_changes(db, changes.c.id == number) if 0 < number < 1 << 62 else ():
        return change
    raise NotFoundError(f"there is no change number {number}")


def enter(
    db: Connection, kind: Kind, keys: tuple[str, str], summary: str, by: Signed, **content: object
) -> Change:
    row = {"kind": kind.value, "subject": keys[0], "target": keys[1], "summary": summary}
    signed = {"author": by.author, "reason": by.reason.strip(), "made_at": time.time()}
    rest = {"content": json.dumps(content), "undone_by": "", "undo_reason": ""}
    added = db.execute(insert(changes).returning(changes.c.id), row | signed | rest)
    return get_change(db, added.scalar_one())


def strike(db: Connection, change: Change, by: Signed) -> None:
    if change.undone_at is not None:
        raise ConflictError(f"this has already been undone by {change.undone_by}")
    if not change.can_be_undone:
        raise ConflictError("this cannot be undone")
    undone = {"undone_by": by.author, "undo_reason": by.reason.strip(), "undone_at": time.time()}
    db.execute(update(changes).filter_by(id=change.id).values(undone))


def touch(db: Connection, keys: Iterable[str]) -> None:
    wanted = set(keys)
    known = set(db.scalars(select(touched.c.key).where(touched.c.key.in_(wanted))))
    for key in wanted - known:
        db.execute(insert(touched).values(key=key, pending=False))


@dataclass
class Plan:
    """Who is who. All is by key, so it also holds for images that have not arrived yet."""

    # A patient, and the one that it is part of: by a merge, or by an edit that took its details.
    into: dict[str, str] = field(default_factory=dict)
    aliases: set[str] = field(default_factory=set)
    # Details that a patient was given, although they lead to a merged one: key, and patient.
    blocked: set[tuple[str, str]] = field(default_factory=set)
    # Merged although the files said another species.
    overruled: set[str] = field(default_factory=set)
    edits: dict[str, dict[str, str]] = field(default_factory=dict)
    # A study, and the patient that it was moved to.
    moved: dict[str, str] = field(default_factory=dict)
    # Moved studies whose weight and size may be the first patient's.
    unweighed: set[str] = field(default_factory=set)
    # Studies and patients that have been under another's name, and may have documents from then.
    strayed: set[str] = field(default_factory=set)
    # A patient's values before any correction, for when no file gives them.
    bases: dict[str, dict[str, str]] = field(default_factory=dict)
    changed_at: dict[str, float] = field(default_factory=dict)

    @classmethod
    def read(cls, db: Connection) -> "Plan":
        plan = cls()
        of_identity = changes.c.kind.in_([Kind.EDIT.value, Kind.MERGE.value, Kind.MOVE.value])
        for change in reversed(read_changes(db, of_identity)):
            plan._follow(change)
        return plan

    def path(self, key: str) -> Iterator[str]:
        yield key
        while key in self.into:
            yield (key := self.into[key])

    def root(self, key: str) -> str:
        return list(self.path(key))[-1]

    def households(self, keys: Iterable[str]) -> set[str]:
        """These keys, and all others that mean the same patients."""
        members = defaultdict(set)
        for key in self.into:
            members[self.root(key)].add(key)
        return {key for root in map(self.root, keys) for key in (root, *members[root])}

    def _follow(self, change: Change) -> None:
        content, target = change.content, change.target
        self.bases[target] = content["base"]
        for key in (change.subject, target):
            moment = change.undone_at or change.made_at
            self.changed_at[key] = max(self.changed_at.get(key, 0), moment)
        self.strayed.update(content.get("studies", ()))
        if change.undone_at is not None:
            self.strayed |= {change.subject, target} if change.kind is Kind.MERGE else set()
            return
        if change.kind is Kind.MOVE:
            self.moved |= dict.fromkeys(content["studies"], target)
            self.unweighed.difference_update(content["studies"])
            self.unweighed.update(() if content.get("keeps_weight") else content["studies"])
        if change.kind is Kind.MERGE and self._link(change.subject, target):
            self.aliases.discard(change.subject)
            self.overruled |= {change.subject} if content["overruled"] else set()
        if content.get("values"):
            self.edits[target] = self.edits.get(target, {}) | content["values"]
        # Devices will send these details too, once they have them from an order or a retrieval.
        values = content["base"] | self.edits.get(target, {})
        for uid in content["uids"] if not values["PatientID"] else [""]:
            key = patient_key(values | {"StudyInstanceUID": uid})
            if key in self.into and key not in self.aliases:
                self.blocked.add((key, target))
            elif self._link(key, target):
                self.aliases.add(key)

    def _link(self, key: str, target: str) -> bool:
        if key in self.path(target):
            return False
        self.into[key] = target
        return True
