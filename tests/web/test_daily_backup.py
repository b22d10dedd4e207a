import pytest

from filmroom.archive.jobs import Jobs
from filmroom.settings import load_settings
from filmroom.workflows import safekeeping
from filmroom.workflows.jobs import attempt


def save(client, folder, at="03:30", **more):
    return client.submit("/status/backup", folder=str(folder), at=at, **more)


def run_what_waits(archive):
    attempt(archive, Jobs(archive.database).claim([safekeeping.KIND]))
    return archive.safety.backups()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_admin_turns_it_on_and_off(admin, archive, data_folder, tmp_path, encoding):
    file, drive = data_folder / "filmroom.toml", tmp_path / 'Zoë\'s "drive" \\ 1'
    file.write_bytes('# Ours\r\nbackup_time="1:00"\r\npaper = "letter"'.encode(encoding))
    assert save(admin, drive).status_code == 303
    assert run_what_waits(archive).last_good.destination == str(drive)
    kept = load_settings(data_folder)
    assert (kept.backup_to, kept.backup_time, kept.paper) == (str(drive), "03:30", "letter")
    assert file.read_text().startswith("# Ours\n")
    assert "same disk as the archive" in admin.get("/status").text

    drive.rename(tmp_path / "unplugged")
    assert "<code>filmroom backup --new</code>" in save(admin, drive).text and not drive.exists()
    assert save(admin, drive, new="on").status_code == 303
    assert run_what_waits(archive).last_failure is None and any(drive.glob("snapshots/*"))

    assert save(admin, "").status_code == 303
    assert not (archive.safety.backups().next_at or load_settings(data_folder).backup_to)


def test_what_cannot_work_is_refused_at_once(admin, archive, data_folder, tmp_path, monkeypatch):
    for folder, at, reason in (
        ("drive", "02:00", "whole path"),
        (f"{tmp_path}/a\nhost = 'b'", "02:00", "whole path"),
        (data_folder / "copy", "02:00", "inside the archive"),
        (tmp_path, "02:00", "holds other files"),
        (tmp_path / "drive", "25:00", "24-hour clock"),
    ):
        answer = save(admin, folder, at)
        assert answer.status_code == 400 and reason in answer.text
    monkeypatch.setenv("FILMROOM_BACKUP_TIME", "04:00")
    assert "FILMROOM_BACKUP_TIME sets it" in save(admin, tmp_path / "drive").text
    assert not (archive.settings.backup_to or (data_folder / "filmroom.toml").exists())
