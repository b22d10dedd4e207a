import errno
import threading
import time
from datetime import datetime

import pytest
from support.backups import add_film, add_images, read
from support.stored import key_holding, rot

from filmroom.archive.archive import Archive
from filmroom.archive.backup import watching
from filmroom.archive.backup.state import scheduled_times
from filmroom.archive.jobs import Jobs
from filmroom.errors import FilmroomError, UnreachableError
from filmroom.settings import load_settings
from filmroom.workflows import safekeeping
from filmroom.workflows.jobs import attempt, working


def skip_ahead(monkeypatch, days):
    before = time.time
    monkeypatch.setattr(time, "time", lambda: before() + days * 86400)


def test_the_schedule_is_by_the_local_clock(tmp_path):
    settings = load_settings(tmp_path, backup_time="2:30")
    times = scheduled_times(settings, datetime(2026, 3, 1, 2, 29).timestamp())
    assert list(map(datetime.fromtimestamp, times)) == [
        datetime(2026, 2, 28, 2, 30),
        datetime(2026, 3, 1, 2, 30),
    ]
    for bad in ({"backup_time": "24:00"}, {"backup_to": "relative"}, {"backup_to": "s3://a:b@c"}):
        with pytest.raises(FilmroomError, match="write"):
            load_settings(tmp_path, **bad)


@pytest.mark.both_backends
def test_one_node_backs_up_each_day_and_catches_up(data_folder, drive, tmp_path, monkeypatch):
    settings = load_settings(data_folder, backup_to=str(drive))
    with Archive(settings) as one, Archive(settings) as other:

        def tick():
            for node in (one, other):
                safekeeping.schedule(node)
            for node in (other, one):
                if job := Jobs(node.database).claim([safekeeping.KIND]):
                    attempt(node, job)
            return len(one.safety.runs())

        add_images(one, 1)
        assert (tick(), tick(), one.safety.backups().overdue) == (1, 1, False)
        skip_ahead(monkeypatch, 3)
        drive.rename(tmp_path / "unplugged")
        assert tick() == 2 and (status := other.safety.backups()).overdue
        assert "connected" in status.last_failure.problem
        (tmp_path / "unplugged").rename(drive)
        skip_ahead(monkeypatch, 0.0001)
        assert (tick(), tick()) == (3, 3)
        assert (status := other.safety.backups()).last_failure is None and not status.overdue


def test_a_server_backs_up_and_checks_unasked(data_folder, drive):
    with Archive(load_settings(data_folder, backup_to=str(drive))) as archive:
        add_images(archive, 1)
        with working(archive), safekeeping.safekeeping(archive):
            deadline = time.monotonic() + 60
            while not (archive.safety.backups().last_good and archive.safety.check().finished_at):
                assert time.monotonic() < deadline
                time.sleep(0.02)


@pytest.mark.both_backends
def test_the_check_resumes_records_damage_and_forgets_what_was_mended(archive, monkeypatch):
    add_images(archive, 3)
    film = add_film(archive)
    sound = read(archive.store, key := key_holding(archive, b"Sample^1"))
    rot(archive, key)
    archive.stores["films"].discard(f"{film}.png")
    for done, damaged in ((1, 0), (2, 1), (3, 1), (3, 2)):
        with Archive(archive.settings) as restarted:
            watching.check_some(restarted, lambda size: False)
        assert (archive.safety.check().done, archive.safety.damaged_count()) == (done, damaged)
    watching.check_some(archive, lambda size: True)
    assert archive.safety.check().finished_at and not watching.is_due(archive)
    archive.store.write(key, sound)
    watching.recheck_damage(archive)
    assert [one.key for one in archive.safety.damaged()] == [film]
    skip_ahead(monkeypatch, 31)
    assert watching.is_due(archive)


@pytest.mark.embedded
@pytest.mark.parametrize("error", [UnreachableError("down"), OSError(errno.ESTALE, "Stale"), None])
def test_a_store_that_is_away_is_not_damage(archive, tmp_path, monkeypatch, error):
    add_images(archive, 1)

    def fail(key):
        raise error

    if error:
        monkeypatch.setattr(archive.store, "open", fail)
    else:
        (archive.settings.data / "objects").rename(tmp_path / "unmounted")
    watching.check_some(archive, lambda size: True)
    state = archive.safety.check()
    assert state.problem and (state.done, archive.safety.damaged()) == (0, [])


def test_the_check_keeps_its_pace(data_folder):
    waits, stop = [], threading.Event()
    stop.wait = waits.append
    with Archive(load_settings(data_folder, check_megabytes_per_second=0.0001)) as archive:
        add_images(archive, 2)
        safekeeping.check_for_a_while(archive, stop)
    assert waits == pytest.approx([655, 1311], abs=20)
