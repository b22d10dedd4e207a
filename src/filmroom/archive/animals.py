"""What is known of the animal in a study: from its files, and from clinicians' corrections."""

import json
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, delete, insert, select

from filmroom.archive.attributes import STORED_AT, Level
from filmroom.archive.batches import batches
from filmroom.archive.corrections.stamp import SPECIES, Stamp, read_stamp
from filmroom.archive.database import Database
from filmroom.archive.identity import stable_key
from filmroom.archive.listing import distinct_terms
from filmroom.archive.order import is_same_patient
from filmroom.archive.order_progress import orders_for
from filmroom.archive.prepared import Prepared
from filmroom.archive.schema import (
    corrections,
    descriptions,
    instances,
    objects,
    patients,
    series,
    studies,
    study_terms,
)
from filmroom.dicom.fields import dataset_of
from filmroom.dicom.values import fold
from filmroom.errors import NotFoundError
from filmroom.vet.clues import describe
from filmroom.vet.description import FIELDS, Description, Source

OF_IMAGE = ("anatomy", "limb", "side", "view", "modifiers")
OF_PATIENT = tuple(name for name in FIELDS if name not in OF_IMAGE)
CORRECTED, ORDERED = "corrected", "order"
_RANKS = {source.value: rank for rank, source in enumerate(Source)}

_DESCRIPTION = Prepared(select(descriptions.c.id).filter_by(digest=bindparam("digest")))
_IN_SERIES = Prepared(
    select(
        select(instances.c.id)
        .filter_by(series=bindparam("series"), description=bindparam("description"))
        .where(instances.c.served)
        .exists()
    )
)
_PATIENT = [attribute.keyword for attribute in STORED_AT[Level.PATIENT]]
_WHOSE = select(
    *patients.c["id", "key", "sent", *_PATIENT],
    *studies.c["StudyInstanceUID", "AccessionNumber", "stamp"],
).select_from(patients.join(studies))


class Known(NamedTuple):
    text: str
    # One of `vet.Source`, CORRECTED or ORDERED.
    source: str
    # The attribute and value that it came from, or who corrected it.
    origin: str


@dataclass
class Animal:
    facts: dict[str, Known] = field(default_factory=dict)
    # By image key.
    images: dict[str, dict[str, Known]] = field(default_factory=dict)
    # What was left open, and why.
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Correction:
    # A patient's key or an image's.
    subject: str
    field: str
    # Empty says that it is not known. None goes back to what the files say.
    text: str | None
    author: str
    made_at: float


def encode(description: Description) -> str:
    """Empty unless the patient is an animal."""
    facts = {name: (f.text, f.source, f.origin) for name, f in description.facts.items()}
    return json.dumps({"facts": facts, "notes": description.notes}) if description.is_animal else ""


def enter_description(db: Connection, content: str) -> int | None:
    """Thousands of images share one."""
    if not content:
        return None
    digest = stable_key(content)
    for (known,) in _DESCRIPTION.run(db, {"digest": digest}):
        return int(known)
    row = insert(descriptions).values(digest=digest, content=content)
    return int(db.execute(row.returning(descriptions.c.id)).scalar_one())


def is_in_series(db: Connection, series_id: int, description: int) -> bool:
    return bool(_IN_SERIES.run(db, {"series": series_id, "description": description})[0][0])


def standing_corrections(db: Connection, subjects: Sequence[str]) -> dict[str, Correction]:
    """By field. A later subject's beat an earlier one's, unless they were taken back."""
    latest = {(one.subject, one.field): one for one in history_of(db, subjects)}
    ranked = sorted(latest.values(), key=lambda one: subjects.index(one.subject))
    return {one.field: one for one in ranked if one.text is not None}


def renew_terms(db: Connection, study: int) -> None:
    """The words by which a study is found."""
    animal = _read(db, study)
    known = {
        (name, one.text, one.source)
        for facts in (animal.facts, *animal.images.values())
        for name, one in facts.items()
    }
    rows = [
        {"study": study, "field": name, "text": text, "key": fold(text), "source": source}
        for name, text, source in sorted(known)
    ]
    db.execute(delete(study_terms).filter_by(study=study))
    if rows:
        db.execute(insert(study_terms), rows)


class Animals:
    def __init__(self, database: Database, settle: Callable[[Connection, str], None]) -> None:
        """`settle` carries a patient's corrections into the index and the outgoing files."""
        self._database, self._settle = database, settle

    def of_study(self, study_key: str) -> Animal:
        with self._database.reading() as db:
            return _read(db, _study(db, study_key)[0])

    def summaries(self, study_keys: Collection[str]) -> dict[str, dict[str, Known]]:
        """The facts of each study's patient, without their origins. Quick enough for a list."""
        found: dict[str, dict[str, Known]] = {key: {} for key in study_keys}
        statement = select(studies.c.key, *study_terms.c["field", "text", "source"])
        with self._database.reading() as db:
            for row in db.execute(statement.join(study_terms).where(studies.c.key.in_(study_keys))):
                if row.field in OF_PATIENT:  # in SQL, it would lead SQLite to the wrong index
                    found[row.key][row.field] = Known(row.text, row.source, "")
        return found

    def distinct(self, name: str) -> list[str]:
        with self._database.reading() as db:
            return distinct_terms(db, name)

    def history(self, subjects: Collection[str]) -> list[Correction]:
        with self._database.reading() as db:
            return history_of(db, subjects)

    def correct(
        self, study_key: str, changes: Iterable[tuple[str, str, str | None]], author: str
    ) -> None:
        """Each change is a subject, a field and its text. The files stay as they are."""
        rows = [
            {
                "subject": subject,
                "field": name,
                "text": text,
                "author": author,
                "made_at": time.time(),
            }
            for subject, name, text in changes
        ]
        with self._database.writing() as db:
            patient = _study(db, study_key)[1]
            if rows:
                db.execute(insert(corrections), rows)
            if any(row["field"] in OF_PATIENT for row in rows):
                self._settle(db, db.scalars(select(patients.c.key).filter_by(id=patient)).one())
            for study in db.scalars(select(studies.c.id).filter_by(patient=patient)).all():
                renew_terms(db, study)


def _study(db: Connection, key: str) -> tuple[int, int]:
    if not (row := db.execute(select(*studies.c["id", "patient"]).filter_by(key=key)).first()):
        raise NotFoundError("there is no such study")
    return row.id, row.patient


def history_of(db: Connection, subjects: Collection[str]) -> list[Correction]:
    """Oldest first."""
    columns = corrections.c["subject", "field", "text", "author", "made_at"]
    statement = select(corrections.c.id, *columns)
    rows = [
        row
        for some in batches(subjects)
        for row in db.execute(statement.where(corrections.c.subject.in_(some)))
    ]
    return [Correction(*row[1:]) for row in sorted(rows)]


def _read(db: Connection, study: int) -> Animal:
    held = db.execute(
        select(*objects.c["checksum", "transfer_syntax"], instances.c.Rows, descriptions.c.content)
        .select_from(instances.join(series).join(objects))
        .outerjoin(descriptions, descriptions.c.id == instances.c.description)
        .where(series.c.study == study, instances.c.served)
        .order_by(instances.c.id)
    ).all()
    images = {
        stable_key(checksum, syntax): text
        for checksum, syntax, rows, text in map(tuple, held)
        if rows
    }
    # A report only repeats part of what the images say.
    contents = dict.fromkeys(filter(None, images.values() or [row.content for row in held]))
    decoded = {content: json.loads(content) for content in contents}
    facts = {
        content: {name: Known(*parts) for name, parts in one["facts"].items()}
        for content, one in decoded.items()
    }
    animal = Animal(notes=list(dict.fromkeys(n for one in decoded.values() for n in one["notes"])))
    _agree(animal, facts.values())
    for key, content in images.items():
        animal.images[key] = {n: one for n, one in facts.get(content, {}).items() if n in OF_IMAGE}
    patient = db.execute(_WHOSE.where(studies.c.id == study)).one()
    whose = patient._asdict()
    stamp = read_stamp(patient.stamp) if patient.stamp else None
    if stamp and stamp.outdated:
        _describe_anew(animal, stamp, whose)
    _add_ordered(db, animal, whose)
    merged = select(patients.c.key).filter_by(joined=patient.id).order_by(patients.c.id)
    household = [*(db.scalars(merged) if stamp else ()), patient.key]
    made = {(c.subject, c.field): c for c in history_of(db, animal.images)}.values()
    for correction in (*made, *standing_corrections(db, household).values()):
        own = animal.images.get(correction.subject, animal.facts)
        if correction.text:
            own[correction.field] = Known(correction.text, CORRECTED, f"by {correction.author}")
        elif correction.text is not None:
            own.pop(correction.field, None)
    if (species := animal.facts.get("species")) and species.text == "Human":
        return Animal({"species": species}, {key: {} for key in animal.images})
    return animal


def _describe_anew(animal: Animal, stamp: Stamp, whose: Mapping[str, Any]) -> None:
    """The files name another patient, or give this one another name or sex."""
    values = {keyword: whose[keyword] for keyword in _PATIENT}
    if stamp.for_strangers:
        animal.notes.clear()
    elif animal.facts:
        values[SPECIES] = values[SPECIES] or "Animal"
    fresh, outdated = describe(dataset_of(values)).facts, list(stamp.outdated)
    # An owner may have been read out of the name.
    owner = animal.facts.get("owner")
    if "animal_name" in outdated and (owner is None or owner.source == Source.INFERRED):
        outdated.append("owner")
    for name in outdated:
        animal.facts.pop(name, None)
        if fact := fresh.get(name):
            animal.facts[name] = Known(fact.text, fact.source, fact.origin)


def _add_ordered(db: Connection, animal: Animal, whose: Mapping[str, Any]) -> None:
    """Devices copy little from the worklist. The order fills gaps, and replaces guesses."""
    # An order keeps the details that the patient had before an edit.
    forms = [whose, *([{**whose, **json.loads(whose["sent"])}] if whose["sent"] else [])]
    for order, form in [(order, one) for one in forms for order in orders_for(db, one)]:
        if not (order.study_key and is_same_patient(order.fields, form)):
            continue
        ordered = describe(order.dataset).facts
        stated = {name for name, one in animal.facts.items() if one.source != Source.INFERRED}
        species = ordered.get("species")
        if species and "species" in stated and species.text != animal.facts["species"].text:
            animal.notes.append(f"The order gives another species: “{species.text}”.")
            return
        for name, fact in ordered.items():
            if name in OF_PATIENT and name not in stated:
                known = Known(fact.text, ORDERED, f"order {order.accession}")
                if fact.source is Source.INFERRED:
                    guess = Known(fact.text, fact.source, f"{fact.origin} in {known.origin}")
                    known = animal.facts.get(name, guess)
                animal.facts[name] = known
        return


def _agree(animal: Animal, described: Iterable[Mapping[str, Known]]) -> None:
    """The best source counts. Where equally good ones differ, the question stays open."""
    said = defaultdict(list)
    for facts in described:
        for name, known in facts.items():
            said[name].append(known)
    for name in (name for name in OF_PATIENT if name in said):
        rank = min(_RANKS[known.source] for known in said[name])
        best = {fold(known.text): known for known in said[name] if _RANKS[known.source] == rank}
        if len(best) == 1:
            (animal.facts[name],) = best.values()
        else:
            texts = " and ".join(f"“{known.text}”" for known in best.values())
            animal.notes.append(f"The images differ on the {name.replace('_', ' ')}: {texts}.")
