import logging
import time
from io import BytesIO

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import event
from support.certificates import issue
from support.product import filmroom_json
from support.samples import file_bytes, make_instance, store

from filmroom.archive.archive import Archive
from filmroom.archive.backup.state import Run
from filmroom.archive.jobs import JobFailedError, Jobs
from filmroom.archive.outbox import Outbox
from filmroom.dicom.part10 import read_file
from filmroom.errors import UnreachableError
from filmroom.settings import load_settings
from filmroom.web.app import create_app
from filmroom.workflows import safekeeping
from filmroom.workflows.attempts import carry_out
from filmroom.workflows.status import status_of

TOKEN = "sample-token-for-metrics"


def back_up(archive, days_ago=0, problem=""):
    when = time.time() - days_ago * 86400
    run = Run(destination="/mnt/b", started_at=when, finished_at=when, objects=3, problem=problem)
    archive.safety.note_run(run)
    return when


def go_wrong(archive):
    def work(*_):
        raise JobFailedError("Quixwell was refused")

    archive.safety.note_damage("objects", {"key": "<b>Quixwell</b> is missing"})
    back_up(archive, problem="the disk with Quixwell is gone")
    Jobs(archive.database).add("sample", "key", {}, title="Send Quixwell")
    carry_out(archive, Jobs(archive.database).claim(["sample"]), work)


def scraped(client):
    response = client.get("/metrics")
    assert response.headers["content-type"].startswith("text/plain; version=0.0.4")
    assert "Quixwell" not in response.text
    return {
        (sample.name.removeprefix("filmroom_"), *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(response.text)
        for sample in family.samples
    }


def test_all_is_well_until_a_backup_is_overdue(archive, admin, viewer):
    assert admin.get("/api/status").json()["checks"]["backup"]["state"] == "warning"
    back_up(archive, days_ago=8)
    assert "A backup is overdue" in admin.get("/").text
    assert "overdue" not in viewer.get("/").text
    assert "(8 days ago): 3 objects in /mnt/b" in admin.get("/status").text
    back_up(archive)
    assert "overdue" not in admin.get("/").text and "All is well." in admin.get("/status").text


def said(archive, name):
    check = status_of(archive).checks[name]
    return " ".join([f"{check.state}: {check.summary}", *check.details])


@pytest.mark.embedded
def test_a_backup_that_would_not_save_the_archive_is_not_well(archive, tmp_path):
    back_up(archive, days_ago=8)
    safekeeping.back_up(archive, str(tmp_path / "beside"))
    assert said(archive, "backup").startswith("warning: The only recent backup is on the same disk")
    (tmp_path / "beside").rename(tmp_path / "gone")
    assert said(archive, "backup").startswith("warning: The backup cannot be found now")
    back_up(archive, days_ago=2)  # on a drive that is put away
    safekeeping.back_up(archive, str(tmp_path / "gone"))
    assert said(archive, "backup").startswith("ok:")


def test_a_backup_from_the_future_is_not_well(archive):
    back_up(archive, days_ago=-400)
    assert said(archive, "backup").startswith("warning: The last backup is dated in the future")


def test_the_daily_backup_needs_its_drive(tmp_path):
    with Archive(load_settings(tmp_path / "data", backup_to="/mnt/b")) as archive:
        back_up(archive)
        assert said(archive, "backup").startswith("warning: The backup cannot be found now")


@pytest.mark.both_backends
def test_an_exposure_that_is_stuck_in_the_outbox_is_not_well(archive, admin):
    outbox = Outbox(archive)
    key = outbox.add(read_file(BytesIO(file_bytes(make_instance()))), "Referral", "Rex", "Hip")
    assert said(archive, "jobs").startswith("ok:")
    outbox.note(outbox.get(key).key, attempts=1, problem="no answer")
    assert said(archive, "jobs") == (
        "warning: 1 exposure waits in the outbox. Rex to Referral: no answer"
    )
    outbox.note(key, refused=True)
    assert said(archive, "jobs").startswith("problem:")
    assert 'href="/capture/outbox">Open' in admin.get("/status").text
    outbox.delivered(outbox.get(key), "stored with a warning")
    assert said(archive, "jobs").startswith("ok:")


@pytest.mark.embedded
def test_images_that_are_out_of_reach_are_not_well(archive, data_folder):
    store(archive, make_instance())
    assert said(archive, "integrity").startswith("ok:")
    (data_folder / "objects").rename(data_folder / "unplugged")
    assert said(archive, "integrity").startswith("problem: The oldest stored object is missing")
    (data_folder / "objects").symlink_to("objects")  # to read it fails, as on a dying disk
    assert said(archive, "integrity").startswith("problem:")


@pytest.mark.both_backends
def test_what_went_wrong_is_on_the_page_and_not_in_the_log(archive, admin, caplog):
    caplog.set_level(logging.INFO, "filmroom")
    go_wrong(archive)
    assert "1 stored object is damaged." in admin.get("/upload").text
    page = admin.get("/status").text
    for words in ("3 things need", "&lt;b&gt;Quixwell", "Send Quixwell: Quixwell was", "is gone"):
        assert words in page
    assert [record.event for record in caplog.records] == ["damage", "backup", "job"]
    assert "Quixwell" not in str([vars(record) for record in caplog.records])


def test_the_command_fails_on_a_problem(archive):
    go_wrong(archive)
    found = filmroom_json("status", data=archive.settings.data, status=1)
    amiss = {name for name, check in found["checks"].items() if check["state"] == "problem"}
    assert (found["state"], amiss) == ("problem", {"backup", "integrity", "jobs"})


def test_certificates_and_space(tmp_path):
    def finding(name, serves_tls=None, **settings):
        with Archive(load_settings(tmp_path / "data", **settings)) as archive:
            check = status_of(archive, serves_tls=serves_tls).checks[name]
        return f"{check.state}: {check.summary} {check.advice}"

    def valid(*days):
        return issue(tmp_path, "ours", days=days).settings

    assert finding("tls", **valid(-1, 31)).startswith("ok: On.")
    assert finding("tls", False, **valid(-1, 31)).endswith("Start Filmroom again.")
    assert finding("tls", **valid(-1, 9.5)).startswith("warning: The certificate expires in 9 days")
    assert finding("tls", **valid(-9, -1)).startswith("problem: The certificate expired")
    assert finding("tls", **valid(2, 9)).startswith("problem: The certificate is not valid before")
    assert finding("tls", tls_certificate="gone.pem").startswith("problem: The certificate /")
    assert finding("tls", host="0.0.0.0").startswith("warning: Off. Other computers")
    assert finding("space", min_free_bytes=1 << 60).startswith("problem: The disk is full")


def test_metrics(archive, api):
    store(archive, make_instance(PatientName="Quixwell"))
    good, before = back_up(archive), scraped(api)
    go_wrong(archive)
    api.get("/Quixwell")
    statements = []
    with archive.database.reading() as db:
        event.listen(db.engine, "before_cursor_execute", lambda *call: statements.append(call[2]))
    after = scraped(api)
    assert after.keys() == before.keys()
    assert after["backup_time_seconds",] == good
    for key in ("damaged_objects", "backup_failed", "jobs failed", "http_requests_total 4xx"):
        assert after[*key.split()] - before[*key.split()] == 1, key
    large = [text for text in statements if "FROM objects" in text or "instances" in text]
    assert statements and all("LIMIT" in text and "count(" not in text for text in large)


def test_the_metrics_token_opens_nothing_else_and_needs_no_database(
    tmp_path, client_as, monkeypatch
):
    def down():
        raise UnreachableError("the database is down")

    with Archive(load_settings(tmp_path / "other", metrics_token=TOKEN)) as archive:
        app = create_app(archive, dicom_port=1)
        scraper = client_as(app=app, headers={"Authorization": f"Bearer {TOKEN}"})
        assert scraped(scraper)["archive_up",] == 1
        assert scraper.get("/api/status").status_code == 401
        assert scraper.get("/metrics", headers={"Authorization": "Bearer x"}).status_code == 401
        monkeypatch.setattr(archive.database, "reading", down)
        assert scraped(scraper)["archive_up",] == 0
        assert status_of(archive).checks["backup"].summary == "The database is down."
