"""Several instances to a commit, as `import` and STOW-RS store them."""

import errno
import os
from contextlib import closing

import pytest
from support.samples import encoded, in_series_of, make_instance, save, store

from filmroom.archive import ledger, objects
from filmroom.archive.attributes import Level
from filmroom.archive.batch import MOST_INSTANCES, Batch, Refused
from filmroom.archive.images import Arrival
from filmroom.archive.queries import Query
from filmroom.dicom import uids
from filmroom.errors import InvalidDataError
from filmroom.workflows.importing import import_sources
from filmroom.workflows.sources import Source

ARRIVAL = Arrival(transfer_syntax=uids.EXPLICIT_LITTLE, source="test")


@pytest.fixture
def batch(archive):
    with closing(Batch(archive.images)) as batch:
        yield batch
    assert not list(archive.scratch.glob("*.part"))


def add(batch, *instances):
    for instance in instances:
        batch.add([encoded(instance)], ARRIVAL)


def served(archive):
    return {one.sop_instance: one for one in archive.index.instances(Query(Level.IMAGE))}


@pytest.mark.both_backends
def test_a_batch_ends_as_one_store_after_another_would(archive, batch):
    old, new, last = make_instance(), make_instance(), make_instance()
    newer = in_series_of(new, SOPInstanceUID=new.SOPInstanceUID, Rows=8)
    store(archive, old)
    add(batch, new, new, newer)
    with pytest.raises(InvalidDataError):
        batch.add([encoded(last)[:-2]], ARRIVAL)
    add(batch, old, last)
    assert len(served(archive)) == 1
    assert [(one.sop_instance, one.outcome) for one in batch.commit()] == [
        (new.SOPInstanceUID, "stored"),
        (new.SOPInstanceUID, "duplicate"),
        (new.SOPInstanceUID, "stored"),
        (old.SOPInstanceUID, "duplicate"),
        (last.SOPInstanceUID, "stored"),
    ]
    with archive.images.open(served(archive)[new.SOPInstanceUID]) as data:
        assert b"".join(data.chunks()) == encoded(newer)
    assert (len(list(archive.store.keys())), batch.commit()) == (4, [])


def note_calls(monkeypatch, fail_at=None):
    calls = []

    def noting(module, name):
        real = getattr(module, name)

        def call(*given):
            calls.append(name)
            if len(calls) == fail_at:
                raise OSError(errno.EIO, "Input/output error")
            return real(*given)

        monkeypatch.setattr(module, name, call)

    for name in ("fdatasync", "replace"):
        noting(os, name)
    noting(objects, "sync_folder")
    noting(ledger, "enter_object")
    return calls


@pytest.mark.embedded
def test_every_file_and_then_its_folder_is_synced_before_any_is_entered(batch, monkeypatch):
    # An hour's last image and the next one's first lie in two folders.
    keys = iter(["a/1.dcm", "a/2.dcm", "b/3.dcm"])
    monkeypatch.setattr(ledger, "new_key", lambda _: next(keys))
    add(batch, *(make_instance() for _ in range(3)))
    calls = note_calls(monkeypatch)
    batch.commit()
    assert calls == 3 * ["fdatasync"] + 3 * ["replace"] + 2 * ["sync_folder"] + 3 * ["enter_object"]


@pytest.mark.embedded
@pytest.mark.parametrize("step", range(4, 11))
def test_a_failure_at_any_step_refuses_all_that_share_the_commit(archive, batch, monkeypatch, step):
    old, first, *rest = (make_instance() for _ in range(4))
    store(archive, old)
    add(batch, first, old, *rest)
    note_calls(monkeypatch, fail_at=step + 1)
    stored, duplicate, *refused = batch.commit()
    assert (stored.outcome, duplicate.outcome) == ("stored", "duplicate")
    assert [(type(one), one.sop_instance) for one in refused] == [
        (Refused, one.SOPInstanceUID) for one in rest
    ]
    assert served(archive).keys() == {old.SOPInstanceUID, first.SOPInstanceUID}
    assert len(list(archive.store.keys())) == 2


def test_an_import_reports_only_what_is_committed_and_holds_little_back(archive, tmp_path):
    first, count = make_instance(), MOST_INSTANCES + 1
    sources = [Source(save(in_series_of(first), tmp_path / f"{n}.dcm")) for n in range(count)]
    with closing(import_sources(archive, sources)) as results:
        assert next(results).sop_instance in served(archive)
    assert len(list(archive.store.keys())) == len(served(archive)) < count
    assert not list(archive.scratch.glob("*.part"))
