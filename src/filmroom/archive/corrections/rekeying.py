"""A name that is read in another character set gives its patient and studies new keys."""

from sqlalchemy import Connection, func, select, update

from filmroom.archive.corrections.log import touch
from filmroom.archive.corrections.schema import changes, reviews, touched
from filmroom.archive.order_schema import orders
from filmroom.archive.schema import corrections, drafts, instances, patients, series, studies

_PLACES = select(studies.c.key, patients.c.key).select_from(
    instances.join(series).join(studies).join(patients)
)


def find_anchors(db: Connection) -> dict[int, tuple[str, str]]:
    """An object of each study that something names by key, with its study's and patient's."""
    named = select(drafts.c.study_key).union(
        *map(select, (orders.c.study_key, changes.c.subject, touched.c.key, reviews.c.subject))
    )
    is_marked = studies.c.key.in_(named) | patients.c.key.in_(named)
    marked = _PLACES.add_columns(func.min(instances.c.id)).where(is_marked)
    rows = db.execute(marked.group_by(studies.c.key, patients.c.key))
    return {number: (study, patient) for study, patient, number in rows}


def follow_images(db: Connection, anchors: dict[int, tuple[str, str]]) -> None:
    for number, (study, patient) in anchors.items():
        for new_study, new_patient in db.execute(_PLACES.where(instances.c.id == number)).all():
            if new_study != study:
                if not db.scalar(select(drafts.c.id).filter_by(study_key=new_study)):
                    db.execute(
                        update(drafts).filter_by(study_key=study).values(study_key=new_study)
                    )
                db.execute(update(orders).filter_by(study_key=study).values(study_key=new_study))
                _rename(db, study, new_study)
            # Not if it only lost the image by which it was first known, and others still have it.
            if new_patient != patient and not db.scalar(
                select(patients.c.id).filter_by(key=patient)
            ):
                _rename(db, patient, new_patient)
                if db.scalar(select(touched.c.key).filter_by(key=patient)):
                    touch(db, [new_patient])


def _rename(db: Connection, old: str, new: str) -> None:
    for column in (corrections.c.subject, reviews.c.subject, *changes.c["subject", "target"]):
        db.execute(update(column.table).where(column == old).values({column: new}))
    mentions = update(changes).where(changes.c.content.contains(old))
    db.execute(mentions.values(content=func.replace(changes.c.content, old, new)))
