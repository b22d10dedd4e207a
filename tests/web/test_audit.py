import csv
import time
from contextlib import contextmanager
from io import StringIO

import pytest
from pynetdicom.sop_class import ModalityPerformedProcedureStep as MPPS
from sqlalchemy import delete, update
from support.cases import Case, radiograph
from support.dimse import associated, find, get, image_keys, send
from support.films import flat, printing
from support.in_process import filmroom, filmroom_json
from support.samples import in_series_of, store
from support.worklist import ask, entry, item, place

from filmroom import cli
from filmroom.archive import audit, audit_queue
from filmroom.archive.archive import Archive
from filmroom.archive.audit import Action
from filmroom.archive.audit_schema import audit as table
from filmroom.archive.corrections.log import Signed
from filmroom.cli import audited
from filmroom.dicom import uids
from filmroom.errors import DiskFullError, StorageError
from filmroom.scp.server import listen
from filmroom.web.audit.rules import RULES
from filmroom.workflows.trail import Question, open_trail, plain_values


def entries(archive, *columns, **asked):
    """The oldest first."""
    found = map(plain_values, open_trail(archive).all(Question(**asked).checked()))
    return [tuple(one[name] for name in columns) for one in found][::-1]


def test_every_route_and_command_is_audited_or_says_why_not(app):
    routes = {f"{method} {route.path}" for route in app.routes for method in route.methods}
    assert routes - set(RULES) == set(), "add them to web/audit/rules.py"
    commands = set(dict(audited.commands_of(cli.app)))
    assert len(commands) > 40
    assert commands - set(audited.RULES) == set(), "add them to cli/audited.py"


@pytest.mark.both_backends
def test_an_entry_cannot_be_changed_and_outlives_its_patient(archive, api):
    case = Case(archive, api)
    archive.audit.record(Action.PRINT, study=case.study, detail="a\0b")
    for statement in (update(table).values(who="other"), delete(table)):
        with pytest.raises(StorageError, match="only be added"), archive.database.writing() as db:
            db.execute(statement)
    archive.bin.empty([archive.bin.put(case.study, Signed("admin")).id], Signed("admin"))
    found = entries(archive, "action", "patient_name", patient="REX sample-1")
    assert found[:3] == [(action, "Sample^Rex") for action in ("store", "print", "delete")]
    assert entries(archive, "id", patient="%") == []
    first = api.get("/api/audit?limit=2&patient=rex").json()
    rest = api.get(f"/api/audit?patient=rex&before={first['next']}").json()["entries"]
    assert [one["action"] for one in first["entries"] + rest] == [one[0] for one in found][::-1]


def test_one_viewing_is_one_entry_and_each_export_is_one(archive, api, viewer, monkeypatch):
    case = Case(archive, api)
    page, uid = f"/studies/{case.study}", case.image.StudyInstanceUID
    for path in ("", "/viewer/manifest", *[f"/viewer/{case.key}/frames"] * 3):
        assert viewer.get(page + path).status_code == 200
    for path in (f"{case.address}/download",) * 2 + (f"/dicom-web/studies/{uid}/metadata",):
        assert api.get(path).status_code == 200
    assert viewer.get(f"{case.address}/draft").status_code == 403
    monkeypatch.setattr(audit, "REPEAT_SECONDS", 0)
    viewer.get(page)
    assert entries(archive, "who", "entrance", "action", "outcome", study_key=case.study)[1:] == [
        ("viewer", "web", "view", "done"),
        *[("api", "api", "export", "done")] * 2,
        ("api", "dicomweb", "view", "done"),
        ("viewer", "web", "view", "refused"),
        ("viewer", "web", "view", "done"),
    ]


def test_sign_ins_and_administration_without_secrets(archive, admin, api, stranger):
    stranger.sign_in("ADMIN", "wrong")
    stranger.sign_in("a mistyped password", "wrong")
    for number in range(3):
        stranger.get(f"/api/studies/{number}")
    admin.submit("/users", name="Zoë", password="a mistyped password", role="viewer")
    api.delete("/api/users/nobody at all")
    assert entries(archive, "who", "outcome", action="sign-in") == [
        ("admin", "done"),
        ("admin", "refused"),
        *[("nobody", "refused")] * 2,
    ]
    assert entries(archive, "outcome", "detail", action="administer") == [
        ("done", "Added a user: name=Zoë, role=viewer"),
        ("failed", "Removed a user: name=nobody at all"),
    ]
    assert "mistyped" not in api.get("/api/audit/csv").text


def test_the_page_and_the_csv_keep_text_as_text(archive, admin):
    store(archive, radiograph(PatientName="=1+1<b>", PatientID="@x;-2"))
    page = admin.get("/audit?action=store").text
    assert "1+1&lt;b&gt;" in page  # in a name, = divides its scripts
    (row,) = csv.DictReader(StringIO(admin.get("/api/audit/csv?action=store").text))
    assert (row["patient_name"], row["patient_id"]) == ("'=1+1<b>", "'@x;'-2")
    today = time.strftime("%Y-%m-%d")
    assert len(entries(archive, "id", action="store", since=today, until=today)) == 1
    assert entries(archive, "id", until="2020-01-01") == []
    for bad in ("since=yesterday", "action=peek", "since=2026-02-01&until=2026-01-01"):
        assert admin.get(f"/audit?{bad}").status_code == 400


def test_a_full_disk_stops_no_viewing_and_leaves_a_gap(archive, api, admin, monkeypatch):
    @contextmanager
    def full():
        raise DiskFullError("the disk is full")
        yield

    case = Case(archive, api)
    archive.audit.flush()
    with monkeypatch.context() as patch:
        patch.setattr(archive.database, "writing", full)
        patch.setattr(audit_queue, "MOST_WAITING", 2)
        for _ in range(3):
            assert api.get(f"{case.address}/download").status_code == 200
        assert "audit trail has not been written" in admin.get("/users").text
        with Archive(archive.settings) as restarted:
            assert (
                "entries from then on are lost" in entries(restarted, "detail", action="gap")[0][0]
            )
    assert "2 entries written late, 1 lost" in entries(archive, "detail", action="gap")[1][0]
    assert len(entries(archive, "id", action="export")) == 2
    assert not archive.audit.warning()


def test_devices(archive):
    image = radiograph()
    archive.settings = archive.settings.model_copy(update={"dicom_port": 0})
    with listen(archive) as server:
        assert send(server, image, in_series_of(image), in_series_of(image)) == [0] * 3
        find(server, "STUDY", PatientID="SAMPLE-1")
        get(server, image_keys(image))
        ask(server, entry(PatientName="Doe*"))
        with associated(server, MPPS) as device:
            step = item(PatientID="D-1", PerformedProcedureStepStatus="IN PROGRESS")
            device.send_n_create(step, MPPS, "1.2")
            device.send_n_set(item(PerformedProcedureStepStatus="COMPLETED"), MPPS, "1.2")
        with printing(server) as device:
            device.create(uids.FILM_SESSION, "1.1")
            device.film()
            device.fill(1, flat(9))
            assert device.print() == 0
    assert entries(archive, "action", "patient_id", "address", "detail", who="sample_xray") == [
        ("store", "SAMPLE-1", "127.0.0.1", ""),
        ("search", "", "127.0.0.1", "C-FIND, study level: PatientID=SAMPLE-1"),
        ("export", "SAMPLE-1", "127.0.0.1", "C-GET, beginning with 1 instance"),
        ("search", "", "127.0.0.1", "Worklist: Patient's Name “Doe*”"),
        ("change", "D-1", "127.0.0.1", "Reported the procedure step 1.2 as in progress"),
        ("change", "D-1", "127.0.0.1", "Reported the procedure step 1.2 as completed"),
        ("print", "", "127.0.0.1", "A film, to Filmroom"),
    ]


def test_commands(archive, tmp_path):
    store(archive, image := radiograph())
    data = archive.settings.data
    filmroom("export", tmp_path / "out", data=data)
    filmroom("user", "remove", "Zoë", data=data, status=1)
    url = filmroom("link", "create", image.StudyInstanceUID, "--for", "Owner", data=data).stdout
    assert url.startswith("http://127.0.0.1:8080/shared/1#")
    order = place(archive, PatientID="D-1")
    for verb in ("cancel", "remove"):
        filmroom("order", verb, order.id, data=data)
    filmroom("correct", "undo", 9, data=data, status=1)
    found = filmroom_json("audit", "--who", audited._user().name, data=data)
    assert [(one["action"], one["outcome"], one["patient_id"]) for one in found][::-1] == [
        ("export", "done", "SAMPLE-1"),
        ("export", "done", ""),
        ("administer", "failed", ""),
        ("share", "done", "SAMPLE-1"),
        ("change", "done", "D-1"),
        ("delete", "done", "D-1"),
        ("change", "failed", ""),
    ]


def test_what_waits_to_be_written_outlives_a_normal_end(archive, monkeypatch):
    monkeypatch.setattr(audit_queue, "WRITE_AFTER_SECONDS", 600)
    with Archive(archive.settings) as ending:
        store(ending, radiograph())
        assert entries(archive, "action") == []
    assert entries(archive, "action") == [("store",)]
