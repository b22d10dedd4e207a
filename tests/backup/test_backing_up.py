import gzip
import json
import secrets
import shutil
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from blake3 import blake3
from pydicom import dcmread
from support import backends
from support.backups import (
    add_exposure,
    add_film,
    add_images,
    assert_holds_all_of,
    everything,
    fill,
    killed,
    read,
)
from support.correcting import BY, study_of
from support.stored import key_holding, opened, rot

from filmroom.archive.archive import Archive
from filmroom.archive.backup import destination
from filmroom.archive.backup.contents import foreign_names
from filmroom.archive.backup.loose import CHECKS, loose_stores
from filmroom.archive.backup.restoring import check_backup, restore
from filmroom.archive.backup.verifying import verify
from filmroom.archive.devices import Device
from filmroom.archive.films import Filing, Films
from filmroom.errors import FilmroomError, StorageError
from filmroom.settings import load_settings
from filmroom.workflows.safekeeping import back_up


def checked(archive, place, snapshot=""):
    return check_backup(str(place), archive.settings, lambda done, total: None, snapshot)


@pytest.mark.needs("postgresql")
@pytest.mark.embedded
def test_everything_survives_a_trip_through_both_back_ends(archive, tmp_path, drive):
    fill(archive)
    archive.devices.remove(archive.devices.save(Device(name="gone", ae_title="GONE", host="h")))
    before, bucket = everything(archive), f"s3://{backends.BUCKET}/{secrets.token_hex(4)}"
    with Archive(load_settings(archive.settings.data, **backends.s3_settings())) as reaching:
        assert back_up(reaching, bucket).copied == 3 + 6 + 1
        with backends.folder_on("shared", tmp_path / "shared") as folder:
            assert restore(bucket, load_settings(folder)).finished
            with opened(folder) as shared:
                assert_holds_all_of(shared, before)
                add_images(shared, 1)  # its numbering goes on
                shared.audit.flush()
                before = everything(shared)
                back_up(shared, str(drive))
                with pytest.raises(FilmroomError, match="inside the archive"):
                    back_up(shared, f"{shared.settings.s3_location}/backup")
                with pytest.raises(FilmroomError, match="holds other files"):
                    back_up(shared, f"{bucket}/objects")
            backends.write_settings(tmp_path / "node", {})
            shutil.copy(folder / "filmroom.toml", tmp_path / "node")
            with pytest.raises(FilmroomError, match="never overwrites"):
                restore(bucket, load_settings(tmp_path / "node"))
        assert back_up(reaching, bucket).copied == 0
    restore(str(drive), load_settings(tmp_path / "back"))
    with opened(tmp_path / "back") as back:
        assert_holds_all_of(back, before)
        assert not back.settings.is_shared and not verify(back).damage
        assert back.devices.save(Device(name="new", ae_title="NEW", host="h")).id == 2
    copied = b"".join(path.read_bytes() for path in drive.rglob("*") if path.is_file())
    assert b"s3_endpoint" in copied
    assert not [s for s in (backends.PASSWORD, *backends.KEYS.values()) if s.encode() in copied]


def test_each_kind_of_file_is_backed_up_or_declared_and_readable_by_others(archive, drive):
    images = fill(archive)
    back_up(archive, str(drive))
    assert foreign_names(archive.settings.data) == []
    assert set(loose_stores(archive)) == set(CHECKS)
    assert not [path for path in (drive, *drive.rglob("*")) if path.stat().st_mode & 0o077]
    uids = {dcmread(path).SOPInstanceUID for path in (drive / "objects").rglob("*.dcm")}
    assert uids == {image.SOPInstanceUID for image in images}
    (index,), (listing,) = drive.glob("snapshots/*.sqlite"), drive.glob("snapshots/*.gz")
    with closing(sqlite3.connect(f"file:{index}?immutable=1", uri=True)) as db:
        assert {uid for (uid,) in db.execute("SELECT SOPInstanceUID FROM instances")} == uids
    store, key, size, checksum = json.loads(gzip.decompress(listing.read_bytes()).splitlines()[-1])
    content = (drive / store / key).read_bytes()
    assert (len(content), blake3(content[1024:]).hexdigest()) == (size, checksum)


def test_only_what_is_new_or_bad_is_copied_again(archive, drive):
    add_images(archive, 3)
    film = add_film(archive)
    assert [back_up(archive, str(drive)).copied for _ in range(2)] == [8, 0]
    add_images(archive, 1)
    Films(archive).mark_filed(film, Filing())
    cut, rotten, _ = (drive / "objects").rglob("*.dcm")
    cut.write_bytes(b"")
    rotten.write_bytes(rotten.read_bytes()[:-1] + b"?")
    assert back_up(archive, str(drive)).copied == 3 and len(checked(archive, drive).damage) == 1
    assert back_up(archive, str(drive), recheck=lambda item: True).copied == 1
    assert [checked(archive, drive, number).damage for number in "14"] == [[], []]


def test_damage_never_replaces_a_good_copy(archive, drive):
    add_images(archive, 1)
    film, exposure = add_film(archive), add_exposure(archive)
    good = back_up(archive, str(drive))
    copies = {path: path.read_bytes() for path in drive.glob("[fo]*/**/*.*")}
    rot(archive, key_holding(archive))
    archive.stores["films"].write(f"{film}.label", b"rotten")
    archive.stores["outbox"].write(f"{exposure}.dcm", b"rotten")
    written = back_up(archive, str(drive), recheck=lambda item: True)
    assert (len(written.damage), written.lacking, written.files) == (2, 0, good.files)
    assert {path: path.read_bytes() for path in drive.glob("[fo]*/**/*.*")} == copies
    second = add_images(archive, 2)[1]
    rot(archive, key_holding(archive, second.SOPInstanceUID.encode()))
    written, status = back_up(archive, str(drive)), archive.safety.backups()
    assert written.lacking == 1 and second.SOPInstanceUID in written.damage[0]
    assert "lacks 1 file" in status.last_failure.problem and status.last_good.objects == 1
    assert len(list((drive / "objects").rglob("*.dcm"))) == 2


@pytest.mark.both_backends
def test_two_at_once_while_images_arrive(archive, drive, target):
    add_images(archive, 2)
    stop = threading.Event()

    def send():
        while not stop.wait(0.02):
            add_images(archive, 1)

    with ThreadPoolExecutor(4) as pool:
        senders = [pool.submit(send) for _ in range(2)]
        try:
            runs = list(pool.map(lambda _: back_up(archive, str(drive)), range(2)))
        finally:
            stop.set()
    assert [sender.result() for sender in senders] == [None, None]
    assert sorted(run.snapshot[:6] for run in runs) == ["000001", "000002"]
    assert checked(archive, drive, "1").damage == []
    restore(str(drive), load_settings(target))
    with opened(target) as copy:
        found = verify(copy)
    assert (found.damage, found.unlisted) == ([], [])
    assert found.sound == max(run.objects for run in runs) > 2


def test_the_bin_may_be_emptied_meanwhile_and_its_files_leave_with_their_snapshots(
    data_folder, drive
):
    with Archive(load_settings(data_folder, backup_keep=2)) as archive:
        early = add_images(archive, 1)
        Films(archive).mark_discarded(film := add_film(archive), True)
        back_up(archive, str(drive))
        Films(archive).erase(film)
        late = add_images(archive, 3)[2:]
        bin_ = [archive.bin.put(study_of(archive, image), BY).id for image in early + late]

        def empty(done, total):
            if archive.bin.contents():
                archive.bin.empty(bin_, BY)

        written = back_up(archive, str(drive), empty)
        assert (written.objects, written.damage) == (2, [])
        assert [checked(archive, drive, n).objects for n in "12"] == [1, 2]
        back_up(archive, str(drive))
        assert len(list(drive.rglob("*.dcm"))) == 2 and not list(drive.glob("films/*"))
        assert len(list(drive.glob("snapshots/*"))) == 6 and not checked(archive, drive, "2").damage


@pytest.mark.parametrize("text", ["objects/", "files.jsonl"])
def test_a_killed_run_leaves_the_earlier_backup_whole(archive, drive, text):
    add_images(archive, 1)
    back_up(archive, str(drive))
    add_images(archive, 6)
    killed("backup", drive, "--data", archive.settings.data, after=1, text=text)
    found = checked(archive, drive)
    assert (found.objects, found.damage) == (1, [])
    assert back_up(archive, str(drive)).copied < 6 and checked(archive, drive).objects == 7
    left = [*drive.rglob("*.part"), *drive.glob("running/*"), *archive.scratch.iterdir()]
    assert left == [] and len(list(drive.glob("snapshots/*"))) == 6


def test_unfit_places_are_refused_and_left_alone(archive, drive, tmp_path, monkeypatch):
    with opened(tmp_path / "other") as other:
        back_up(other, str(tmp_path / "theirs"))
    (tmp_path / "link").symlink_to(archive.settings.data)
    (tmp_path / "file").write_text("sample")
    monkeypatch.setattr(destination, "_DRIVES", [tmp_path / "mnt"])
    back_up(archive, str(drive))
    drive.rename(tmp_path / "unplugged")
    paths = set(tmp_path.rglob("*"))
    for place, reason in {
        "theirs": "another archive's",
        "link/inner": "inside the archive",
        "other": "holds other files",
        "file": "is a file",
        "file/inner": "cannot be used",
        "mnt/usb/filmroom": "no drive is mounted",
        "drive": "is not there now",
    }.items():
        with pytest.raises(FilmroomError, match=reason):
            back_up(archive, str(tmp_path / place))
        assert reason in archive.safety.backups().last_failure.problem
    assert {path for path in set(tmp_path.rglob("*")) - paths if "locks" not in path.parts} == set()
    (drive / "lost+found").mkdir(parents=True)
    back_up(archive, str(drive), new=True)
    assert archive.safety.backups().last_failure is None


def test_a_drive_that_goes_away_midway_completes_nothing(archive, drive, tmp_path):
    add_images(archive, 1)
    with pytest.raises(StorageError, match="went away"):
        back_up(archive, str(drive), lambda done, total: drive.rename(tmp_path / "unplugged"))
    assert not list(tmp_path.rglob("*.manifest.json"))
    assert read(archive.store, key_holding(archive))
