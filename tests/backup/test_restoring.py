import itertools
import shutil
from contextlib import closing

import pytest
from support.backups import (
    add_exposure,
    add_film,
    add_images,
    assert_holds_all_of,
    everything,
    fill,
    killed,
)
from support.in_process import filmroom, filmroom_json
from support.stored import key_holding, opened, rot

from filmroom.archive import database
from filmroom.archive.accounts import Accounts
from filmroom.archive.archive import Archive
from filmroom.archive.audit import Action
from filmroom.archive.backup import repairing, watching, writing
from filmroom.archive.backup.restoring import check_backup, restore
from filmroom.archive.backup.verifying import verify
from filmroom.archive.devices import Device
from filmroom.archive.films import Filing, Films
from filmroom.archive.outbox import Outbox
from filmroom.errors import FilmroomError
from filmroom.settings import load_settings
from filmroom.workflows.forwarding.managing import add_rule
from filmroom.workflows.safekeeping import back_up


@pytest.mark.embedded
def test_the_commands_and_a_restore_that_is_killed(archive, drive, target):
    fill(archive)
    archive.devices.save(Device(name="Pacs", ae_title="PACS", host="127.0.0.1", port=1))
    add_rule(archive, "Pacs")
    data, before = archive.settings.data, everything(archive)
    (data / "filmroom.toml").write_text(f'ae_title = "SAMPLE"\nbackup_to = "{drive}"\n')
    (data / "dental-layouts.toml").write_text("# sample\n")
    assert filmroom_json("backup", data=data)["objects"] == 3
    killed("restore", drive, "--data", target, after=2, text=".dcm")
    with pytest.raises(FilmroomError, match="`filmroom restore` has not finished"):
        opened(target)
    said = filmroom("restore", drive, data=target).stdout
    assert "3 objects and 9 other files" in said and "daily backup is off" in said
    assert "sends to your peers again (1 forwarding rule, 1 waiting exposure)" in said
    with opened(target) as copy:
        assert_holds_all_of(copy, before)
        assert (copy.settings.ae_title, copy.settings.backup_to) == ("SAMPLE", "")
        assert back_up(copy, str(drive)).copied == 0  # it is the same archive
    assert (target / "dental-layouts.toml").read_text() == "# sample\n"
    assert len(filmroom_json("restore", drive, "--list", data=target)) == 2


@pytest.mark.embedded
def test_data_is_never_overwritten(archive, drive, tmp_path):
    add_images(archive, 1)
    archive.audit.record(Action.ADMINISTER, detail="Before the backup")
    stored = everything(archive)["audit"]
    back_up(archive, str(drive))
    for name, act in {
        "images": lambda other: add_images(other, 1),
        "token": lambda other: Accounts(other.database).create_token("sample", "admin"),
        "film": add_film,
        "letter": lambda other: (other.settings.data / "letter.txt").touch(),
    }.items():
        with opened(tmp_path / name) as other:
            act(other)
            other.audit.flush()
            before = everything(other)
        with pytest.raises(FilmroomError, match=r"already holds data.*rename this one"):
            restore(str(drive), load_settings(tmp_path / name))
        with opened(tmp_path / name) as other:
            assert everything(other) == before
    with opened(tmp_path / "started") as started:
        Accounts(started.database).create_setup_link()
        started.audit.record(Action.ADMINISTER, detail="It was started")
        trail = everything(started)["audit"]
        with pytest.raises(FilmroomError, match="in use"):
            restore(str(drive), started.settings)
    assert restore(str(drive), started.settings).finished
    with opened(tmp_path / "started") as restored:
        after = everything(restored)["audit"]
    assert trail < after and len(after) == len(trail) + len(stored) + 1
    with pytest.raises(FilmroomError, match="holds no Filmroom backup"):
        restore(str(tmp_path / "nothing"), load_settings(tmp_path / "new"))
    assert not (tmp_path / "new").exists()


def test_damage_is_named_and_the_rest_is_restored_when_asked(archive, drive, target):
    images = add_images(archive, 3)
    back_up(archive, str(drive))
    lost, rotten = (drive / "objects" / key_holding(archive, b"Sample^%d" % n) for n in (0, 1))
    lost.unlink()
    rotten.write_bytes(rotten.read_bytes()[:-1] + b"?")
    said = filmroom("restore", drive, "--check", data=target, status=1)
    assert [image.SOPInstanceUID in said.stdout for image in images] == [True, True, False]
    assert not (target / "index.sqlite").exists()
    assert "--skip-damaged" in filmroom("restore", drive, data=target, status=1).stderr
    with pytest.raises(FilmroomError, match="not whole"):
        opened(target)
    assert restore(str(drive), load_settings(target), skip_damaged=True).objects == 1
    with opened(target) as copy:
        assert copy.safety.damaged_count() == 2 and verify(copy).sound == 1


def test_a_damaged_snapshot_is_not_passed_over_in_silence(archive, drive, target):
    for _ in range(2):
        add_images(archive, 1)
        name = back_up(archive, str(drive)).snapshot
    for part in ("manifest.json", "index.sqlite", "files.jsonl.gz"):
        sound = (path := drive / "snapshots" / f"{name}.{part}").read_bytes()
        path.write_bytes(sound.replace(b'"objects": 2', b'"objects": 1') + b" ")
        with pytest.raises(FilmroomError, match=f"{part} is damaged.*--snapshot"):
            restore(str(drive), load_settings(target))
        path.unlink()
        with pytest.raises(FilmroomError, match=f"{part} is .*missing.*--snapshot"):
            restore(str(drive), load_settings(target))
        path.write_bytes(sound)
    path.unlink()
    assert restore(str(drive), load_settings(target), snapshot="1").objects == 1


@pytest.mark.embedded
def test_no_harm_to_any_file_of_a_backup_goes_unseen(archive, drive, target):
    add_images(archive, 1)
    add_film(archive), add_exposure(archive)
    (archive.settings.data / "filmroom.toml").write_text('ae_title = "SAMPLE"')
    back_up(archive, str(drive))
    paths = [path for path in drive.rglob("[!.]*") if path.is_file()]
    assert len(paths) == 12
    for path, harm in itertools.product(paths, ("flip", "cut", "remove")):
        sound = path.read_bytes()
        at = len(sound) // 2
        rest = bytes([sound[at] ^ 1]) + sound[at + 1 :]
        path.unlink() if harm == "remove" else path.write_bytes(
            sound[:at] + rest * (harm == "flip")
        )
        try:
            (said,) = check_backup(str(drive), archive.settings, lambda *_: None, "").damage
        except FilmroomError as error:
            said = str(error)
        assert path.name in said
        path.write_bytes(sound)
    (drive / "filmroom-backup.json").write_text("rotten")
    assert restore(str(drive), load_settings(target)).finished
    back_up(archive, str(drive))
    assert check_backup(str(drive), archive.settings, lambda *_: None, "").damage == []


@pytest.mark.embedded
def test_a_restored_copy_never_pushes_out_what_it_has_not_had(archive, drive, target):
    for _ in range(3):
        add_images(archive, 1)
        back_up(archive, str(drive))
    restore(str(drive), load_settings(target), snapshot="2")
    with Archive(load_settings(target, backup_keep=1)) as trial:
        for _ in range(2):
            back_up(trial, str(drive))
    assert sorted(path.name[:6] for path in drive.glob("*/*.manifest.json")) == ["000003", "000005"]
    (note,) = check_backup(str(drive), archive.settings, lambda *_: None, "").notes
    assert "Snapshot 3 was made by another copy" in note


@pytest.mark.embedded
def test_what_is_lost_whole_stays_in_the_backup_and_comes_back(data_folder, drive):
    with Archive(load_settings(data_folder, backup_keep=1)) as archive:
        films, _ = [add_film(archive) for _ in range(2)], add_exposure(archive)
        Films(archive).mark_filed(films[0], Filing(patient="Sample"))
        Outbox(archive).entries()
        files, before = back_up(archive, str(drive)).files, everything(archive)
        for name in ("films", "outbox"):
            shutil.rmtree(data_folder / name)
        for _ in range(2):
            written = back_up(archive, str(drive))
            assert (written.files, len(written.damage), written.lacking) == (files, 3, 0)
        watching.recheck_damage(archive)
        findings = verify(archive)
        assert (len(findings.film_damage), len(findings.damage)) == (2, 1)
        repairing.repair(archive, repairing.backup_at(archive, None), findings)
        after = everything(archive)
        assert findings == verify(archive) and not after["damage"]
        assert (after["films/"], after["outbox/"]) == (before["films/"], before["outbox/"])


@pytest.mark.embedded
def test_an_older_index_is_brought_up_to_date_and_a_newer_one_refused(
    archive, drive, target, tmp_path, monkeypatch
):
    with monkeypatch.context() as patch:
        patch.setattr(database, "REVISION", "0010")  # the first that was backed up
        patch.setattr(writing, "REVISION", "0010")
        with opened(tmp_path / "old") as old:
            old.stationery.set_logo(b"sample")
            back_up(old, str(drive))
    restore(str(drive), load_settings(target))
    with closing(database.Database(target)) as index, index.reading() as db:
        assert db.exec_driver_sql("SELECT logo FROM letterhead").scalar() == b"sample"
    shutil.rmtree(drive)
    monkeypatch.setattr(writing, "REVISION", "9999")
    back_up(archive, str(drive))
    with pytest.raises(FilmroomError, match="newer Filmroom"):
        restore(str(drive), load_settings(tmp_path / "new"))


@pytest.mark.both_backends
def test_repair_mends_objects_films_and_exposures(archive, drive):
    add_images(archive, 2)
    films, exposure = [add_film(archive) for _ in range(2)], add_exposure(archive)
    back_up(archive, str(drive))
    before = everything(archive)
    rot(archive, key_holding(archive, b"Sample^0"))
    archive.store.discard(key_holding(archive, b"Sample^1"))
    for part in ("label", "png"):
        archive.stores["films"].write(f"{films[0]}.{part}", b"rotten")
    archive.stores["films"].discard(f"{films[1]}.label")
    archive.stores["outbox"].write(f"{exposure}.dcm", b"rotten")
    findings = verify(archive)
    assert archive.safety.damaged_count() == 4
    assert len(repairing.repair(archive, repairing.backup_at(archive, None), findings)) == 6
    assert findings == verify(archive) and (findings.sound, findings.sound_films) == (2, 2)
    after = everything(archive)
    assert [name for name in after if after[name] != before[name]] == ["audit"]


def test_repair_takes_no_damaged_copy(archive, drive):
    add_images(archive, 2)
    back_up(archive, str(drive))
    keys = [key_holding(archive, b"Sample^%d" % n) for n in (0, 1)]
    shutil.copy(drive / "objects" / keys[0], drive / "objects" / keys[1])
    for key in keys:
        archive.store.discard(key)
    said = filmroom("verify", "--repair", drive, data=archive.settings.data, status=1)
    assert f"Repaired: objects/{keys[0]}" in said.stdout and "1 object sound, 1 dam" in said.stdout
    assert list(archive.store.keys()) == keys[:1] and "no sound copy" in said.stderr
