"""What the rest of the archive relies on, whichever database holds the index."""

import random
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from sqlalchemy import func, insert, select, update
from sqlalchemy.exc import DBAPIError
from support import backends
from support.samples import in_series_of, make_instance, store

from filmroom.archive.accounts import Accounts, SignInError
from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.queries import Query
from filmroom.archive.schema import descriptions, objects
from filmroom.errors import StorageError
from filmroom.settings import load_settings

pytestmark = pytest.mark.both_backends
DIGESTS = select(descriptions.c.digest)


def add(database, *digests):
    with database.writing() as db:
        db.execute(insert(descriptions), [{"digest": one, "content": "0"} for one in digests])


@pytest.mark.embedded
@pytest.mark.parametrize("digests", [["a"], ["a", "a"]], ids=["commits", "fails"])
def test_a_write_that_is_not_synced_leaves_the_next_one_synced(archive, digests):
    with suppress(StorageError), archive.database.writing(synced=False) as db:
        assert db.exec_driver_sql("PRAGMA synchronous").scalar() == 1  # NORMAL
        db.execute(insert(descriptions), [{"digest": one, "content": "0"} for one in digests])
    with archive.database.writing() as db:
        assert db.exec_driver_sql("PRAGMA synchronous").scalar() == 2  # FULL
        assert db.scalars(DIGESTS).all() == (digests if len(digests) == 1 else [])


def test_writers_take_turns_across_nodes(archive):
    def count_up(node):
        with node.database.writing() as db:
            seen = int(db.scalar(select(descriptions.c.content)))
            time.sleep(0.002)
            db.execute(update(descriptions).values(content=str(seen + 1)))
        return seen

    add(archive.database, "counter")
    with Archive(archive.settings) as other, ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(count_up, [archive, other] * 20)) == list(range(40))


def test_an_open_ended_query_is_fetched_as_it_is_read(archive):
    def cursors():
        with archive.database.reading() as db:
            asked = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()"
            return db.exec_driver_sql(f"{asked} AND starts_with(query, 'FETCH')").scalar()

    for _ in range(2):
        store(archive, make_instance())
    matches = archive.index.find(Query(Level.STUDY), ())
    assert next(matches) and (not archive.settings.is_shared or cursors() == 1)
    matches.close()
    add(archive.database, "the connection can write again")


def test_a_snapshot_sees_one_moment_and_stops_no_writer(archive):
    add(archive.database, "before")
    with archive.database.snapshot() as db:
        add(archive.database, "after")
        assert list(db.scalars(DIGESTS.execution_options(yield_per=1))) == ["before"]
    with archive.database.reading() as db:
        assert len(db.scalars(DIGESTS).all()) == 2


def test_a_caught_error_never_passes_for_a_commit(archive):
    saved = []
    with suppress(StorageError):
        with archive.database.writing() as db:
            for _ in range(2):
                with suppress(DBAPIError):
                    db.execute(insert(descriptions), {"digest": "twice", "content": ""})
        saved = ["twice"]
    with archive.database.reading() as db:
        assert list(db.scalars(DIGESTS)) == saved


def test_any_text_comes_back_and_sorts_by_code_point(archive):
    rng = random.Random(3)
    texts = {
        "".join(rng.choices("\0\1\2 aAb_%\\'é\uffff🐕", k=rng.randint(0, 4))) for _ in range(300)
    }
    add(archive.database, *texts)
    with archive.database.reading() as db:
        assert list(db.scalars(DIGESTS.order_by("digest"))) == sorted(texts)
        for text in rng.sample(sorted(texts), 40):
            assert list(db.scalars(DIGESTS.filter_by(digest=text))) == [text]


def test_the_longest_values_are_stored_and_found(archive):
    rng = random.Random(5)

    def noise():  # four bytes each or, folded, many more; and it does not compress
        return "".join(rng.choice(["ﷺ", chr(rng.randrange(0x20000, 0x2A000))]) for _ in range(600))

    long = ("PatientID", "AccessionNumber", "PatientSpeciesDescription", "PatientBreedDescription")
    values = {keyword: noise() for keyword in long}
    for name in (noise(), "A=" + noise()):
        store(archive, make_instance(**values, PatientName=name, ResponsiblePerson=noise()))
        assert archive.index.count(Query(Level.STUDY, {"PatientName": name[:20] + "*"})) == 1
    assert archive.index.count(Query(Level.STUDY, {"PatientID": values["PatientID"][:512]})) == 2
    with pytest.raises(SignInError):
        Accounts(archive.database).sign_in(noise() * 9 + "\0", "sample password", "127.0.0.1")


def test_unnumbered_images_come_first_and_numbers_are_plain(archive):
    first = make_instance(InstanceNumber=2)
    for instance in (first, *(in_series_of(first, InstanceNumber=n) for n in (None, 10))):
        store(archive, instance)
    assert [i.number for i in archive.index.instances(Query(Level.IMAGE))] == ["", "2", "10"]
    assert archive.index.instances(Query(Level.IMAGE, limit=1 << 40, offset=1 << 40)) == []
    with archive.database.reading() as db:
        assert type(db.scalar(select(func.sum(objects.c.length)))) is int


def test_numbering_carries_on_after_copied_rows(archive):
    with archive.database.writing(slow=True) as db:
        db.execute(insert(descriptions), {"id": 1, "digest": "copied", "content": ""})
        archive.database.advance_numbering(db)
    add(archive.database, "new")
    with archive.database.reading() as db:
        assert db.scalar(select(descriptions.c.id).filter_by(digest="new")) == 2


@pytest.mark.needs("postgresql")
@pytest.mark.parametrize(("theirs", "ours"), [("off", "on"), ("remote_apply", "remote_apply")])
def test_commits_are_synchronous_whatever_the_server_says(tmp_path, theirs, ours):
    settings = backends.new_settings()
    name = settings["database_url"].rpartition("/")[2]
    backends.postgres().execute(f"ALTER DATABASE {name} SET synchronous_commit = {theirs}")
    with Archive(load_settings(tmp_path, **settings)) as archive, archive.database.writing() as db:
        assert db.exec_driver_sql("SHOW synchronous_commit").scalar() == ours
