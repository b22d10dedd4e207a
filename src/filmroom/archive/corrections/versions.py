"""Which of an instance's versions is served."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from sqlalchemy import Connection, Row, select, update

from filmroom.archive.animals import renew_terms
from filmroom.archive.batches import batches
from filmroom.archive.corrections.counting import IN_BIN, recount
from filmroom.archive.corrections.log import Kind, read_changes
from filmroom.archive.corrections.schema import changes
from filmroom.archive.schema import instances, objects, series, studies

Version = Row[*tuple[Any, ...]]

VERSIONS = (
    select(
        *instances.c["id", "served", "fidelity", "SOPInstanceUID"],
        *(series.c.SeriesInstanceUID, studies.c.StudyInstanceUID, series.c.study),
        *(objects.c.key, studies.c.key.label("study_key"), IN_BIN.label("binned")),
    )
    .select_from(instances.join(series).join(studies).join(objects))
    .order_by(instances.c.id)
)


def rivals(db: Connection, sop_instances: Iterable[str]) -> list[list[Version]]:
    """The versions of each instance, oldest first."""
    groups = defaultdict(list)
    for some in batches(set(sop_instances)):
        for row in db.execute(VERSIONS.where(instances.c.SOPInstanceUID.in_(some))):
            groups[row.StudyInstanceUID, row.SeriesInstanceUID, row.SOPInstanceUID].append(row)
    return list(groups.values())


def elect(db: Connection, sop_instances: Iterable[str]) -> set[int]:
    """As on arrival, but a user's choice beats the versions that there were at the time.

    Returns the studies that hold them.
    """
    standing = read_changes(db, changes.c.kind == Kind.SERVE.value, changes.c.undone_at.is_(None))
    choices = {
        chosen: (change.id, beaten)
        for change in reversed(standing)
        for chosen, beaten in change.content["choices"].items()
    }
    flipped: dict[bool, list[int]] = {True: [], False: []}
    study_ids = set()
    for versions in rivals(db, sop_instances):
        held = [one for one in versions if not one.binned]
        chosen = [one for one in held if one.key in choices]
        best = max(chosen, key=lambda one: choices[one.key][0], default=None)
        beaten = choices[best.key][1] if best else ()
        for one in held:
            if one.key not in beaten and (best is None or one.fidelity >= best.fidelity):
                best = one
        for one in versions:
            study_ids.add(one.study)
            if one.served != (one is best):
                flipped[one is best].append(one.id)
    for served, numbers in flipped.items():
        for some in batches(numbers):
            db.execute(update(instances).where(instances.c.id.in_(some)).values(served=served))
    recount(db, study_ids)
    return study_ids


def serve_anew(db: Connection, sop_instances: Iterable[str]) -> None:
    for study in elect(db, sop_instances):
        renew_terms(db, study)
