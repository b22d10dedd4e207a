"""Moves instances between two rows of one study, and keeps the rows' counts true."""

from collections.abc import Collection

from sqlalchemy import Connection, delete, func, insert, select, update

from filmroom.archive.batches import batches
from filmroom.archive.corrections.schema import binned
from filmroom.archive.schema import instances, series, studies

_binned = binned.alias()
IN_BIN = select(_binned.c.id).where(_binned.c.id == instances.c.id).exists()
_OF_SERIES = select(instances.c.id).where(instances.c.series == series.c.id)
HOLDS_SOME = (series.c.served_count > 0) | _OF_SERIES.where(~IN_BIN).exists()


def recount(db: Connection, study_ids: Collection[int]) -> None:
    served = _OF_SERIES.where(instances.c.served).with_only_columns(func.count()).scalar_subquery()
    shown = select(series.c.id).where(series.c.study == studies.c.id, HOLDS_SOME).exists()
    for some in batches(study_ids):
        db.execute(update(series).where(series.c.study.in_(some)).values(served_count=served))
        db.execute(update(studies).where(studies.c.id.in_(some)).values(hidden=~shown))


def join(db: Connection, guest: int, host: int) -> None:
    """One patient cannot have two studies with one UID. Each instance remembers its `home`."""
    for own in db.execute(select(series).filter_by(study=guest)).mappings().all():
        same = select(series.c.id).filter_by(study=host, SeriesInstanceUID=own["SeriesInstanceUID"])
        if (there := db.scalar(same)) is None:
            row = {name: value for name, value in own.items() if name != "id"} | {"study": host}
            there = db.execute(insert(series).returning(series.c.id), row).scalar_one()
        moving = update(instances).filter_by(series=own["id"])
        db.execute(moving.values(series=there, home=own["id"]))
    db.execute(update(studies).filter_by(id=guest).values(joined=host))
    recount(db, (guest, host))


def send_home(db: Connection, host: int) -> None:
    of_host = select(series.c.id).filter_by(study=host)
    guests = update(instances).where(instances.c.series.in_(of_host), instances.c.home.is_not(None))
    db.execute(guests.values(series=instances.c.home, home=None))
    drop_empty_series(db, host)


def drop_empty_series(db: Connection, study: int) -> None:
    db.execute(delete(series).where(series.c.study == study, ~_OF_SERIES.exists()))
