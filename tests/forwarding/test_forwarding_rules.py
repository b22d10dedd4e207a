import json
import socket

import pytest
from support.correcting import BY, patient_of, study_of
from support.forwarding import uids, work
from support.samples import in_series_of, make_instance, save, store
from support.stored import content_of, key_holding, opened
from typer.testing import CliRunner

from filmroom.archive import forwards, ledger, maintenance
from filmroom.archive.attributes import Level
from filmroom.archive.devices import Device
from filmroom.archive.queries import Query
from filmroom.cli import app
from filmroom.errors import ConflictError, FilmroomError, StorageError
from filmroom.workflows.forwarding import managing
from filmroom.workflows.forwarding.managing import add_rule
from filmroom.workflows.forwarding.sorting import sort_arrivals
from filmroom.workflows.reporting.casefile import MEASUREMENTS, own_series_uid

XRAY = "XRAY@192.0.2.7"


def animal(species, **keywords):
    return make_instance(PatientID=species, PatientSpeciesDescription=species, **keywords)


def owed(archive):
    sort_arrivals(archive)
    return sum(job.total - job.done for job in managing.jobs(archive))


def correct_species(archive, instance, species):
    query = Query(Level.STUDY, exact={"StudyInstanceUID": [instance.StudyInstanceUID]})
    (study,) = archive.index.find(query, ())
    archive.animals.correct(study["study_key"], [(study["patient_key"], "species", species)], "Vet")


@pytest.mark.both_backends
def test_every_condition_must_be_met_and_two_rules_send_once(archive, pacs):
    archive.devices.save(Device(name="X-ray", ae_title="XRAY", host="192.0.2.7"))
    store(archive, animal("horse"), source=XRAY)
    add_rule(archive, "pacs", device="X-ray", modalities=["dx, cr"], species=["Equus caballus"])
    add_rule(archive, "pacs", modalities=["CR"])
    add_rule(archive, "pacs", enabled=False)
    wanted = [animal("equine"), animal("horse", Modality="CR")]
    for instance in (*wanted, wanted[0], animal("dog"), animal("horse", Modality="US")):
        store(archive, instance, source=XRAY)
    store(archive, animal("horse"), source="XRAY@192.0.2.8")
    store(archive, make_instance(), source=XRAY)
    with pacs.running():
        work(archive)
        maintenance.reindex(archive)
        work(archive)
    assert sorted(pacs.got) == sorted(uids(*wanted))
    assert [(job.state, job.done, job.total) for job in managing.jobs(archive)] == [
        ("done", 1, 1)
    ] * 2


@pytest.mark.parametrize("earlier", [0, 1])
def test_what_reindex_adopts_is_forwarded(archive, pacs, tmp_path, earlier):
    for _ in range(earlier):
        store(archive, make_instance())
    add_rule(archive, "Pacs")
    with opened(tmp_path / "other") as other:  # for a file such as a kill leaves
        store(other, make_instance())
        archive.store.write(key := key_holding(other), content_of(other, key))
    assert len(maintenance.reindex(archive).unlisted) == owed(archive) == 1


def test_a_name_server_that_is_down_costs_no_image(archive, pacs, monkeypatch):
    def fail(*_):
        raise socket.gaierror

    archive.devices.save(Device(name="X-ray", ae_title="XRAY", host="localhost"))
    add_rule(archive, "Pacs", device="X-ray")
    for source in ("XRAY@127.0.0.1", "OTHER@127.0.0.1"):
        store(archive, make_instance(), source=source)
    with monkeypatch.context() as patch:
        patch.setattr(socket, "getaddrinfo", fail)
        assert owed(archive) == 1


def test_an_image_and_its_debt_stand_or_fall_together(archive, pacs, monkeypatch):
    def fail(*_, **__):
        raise StorageError("it failed")

    add_rule(archive, "Pacs")
    for step in ("note_arrival", "file_instance"):
        with monkeypatch.context() as patch, pytest.raises(StorageError):
            patch.setattr(ledger, step, fail)
            store(archive, make_instance())
    assert archive.index.instances(Query(Level.IMAGE)) == []
    assert forwards.Forwards(archive.database).unsorted() == []


@pytest.mark.both_backends
def test_the_species_may_come_later_and_counts_when_the_image_leaves(archive, pacs):
    add_rule(archive, "Pacs", species=["horse"])
    nameless, mistaken, no_horse = make_instance(), animal("dog"), animal("horse")
    for instance in (nameless, mistaken, no_horse):
        store(archive, instance)
    assert owed(archive) == 1
    store(archive, telling := in_series_of(nameless, PatientSpeciesDescription="horse"))
    correct_species(archive, mistaken, "Horse")
    correct_species(archive, no_horse, "Donkey")
    with pacs.running():
        work(archive)
        work(archive)
    assert sorted(pacs.got) == sorted(uids(nameless, telling, mistaken))


def test_an_old_study_is_not_sent_when_its_species_is_corrected(archive, pacs, monkeypatch):
    add_rule(archive, "Pacs", species=["horse"])
    store(archive, old := animal("dog"))
    assert owed(archive) == 0
    monkeypatch.setattr(forwards, "WATCHED_DAYS", 0)
    correct_species(archive, old, "Horse")
    assert owed(archive) == 0


def test_nothing_goes_back_and_working_measurements_stay(archive, pacs):
    add_rule(archive, "Pacs")
    store(archive, image := make_instance(), source="PACS@127.0.0.1")
    series = own_series_uid(image.StudyInstanceUID, MEASUREMENTS)
    store(archive, in_series_of(image, Modality="SR", SeriesInstanceUID=series))
    assert owed(archive) == 0
    store(archive, make_instance(), source="PACS@192.0.2.9")
    assert owed(archive) == 1


def test_a_peer_that_returns_altered_copies_comes_to_rest(archive, pacs, jobs):
    add_rule(archive, "Pacs")
    store(archive, image := make_instance())

    def send_back(_):
        image.ImageComments = f"Seen {len(pacs.got)} times"
        store(archive, image, source="OTHER_TITLE@127.0.0.1")

    pacs.answer = send_back
    with pacs.running():
        for _ in range(8):
            work(archive)
        (held_back,) = jobs.all()
        assert (len(pacs.got), held_back.state) == (5, "failed") and "circle" in held_back.problem
        managing.try_now(archive, held_back.id)
        work(archive)
    assert len(pacs.got) == 6


def test_a_rule_that_could_never_work_is_refused(archive, pacs):
    for words, options in {
        "PET is PT": {"modalities": ["PET"]},
        "hrose": {"species": ["hrose"]},
        "never sent back": {"device": "Pacs"},
        "no device is called": {"device": "Nobody"},
    }.items():
        with pytest.raises(FilmroomError, match=words):
            add_rule(archive, "Pacs", **options)
    add_rule(archive, "Pacs", modalities=["DX CR PT IO PX SR PR OT DOC"])
    with pytest.raises(ConflictError, match="says the same"):
        add_rule(archive, "Pacs", modalities=["doc,ot,pr,sr,px,io,pt,cr,dx"])
    with pytest.raises(ConflictError, match="rule 1 names this device"):
        archive.devices.remove(archive.devices.lookup("Pacs"))


def test_the_commands(archive, pacs, data_folder, tmp_path):
    def invoke(*arguments):
        return CliRunner().invoke(app, list(map(str, (*arguments, "--data", data_folder))))

    def run(*arguments):
        return json.loads(invoke(*arguments, "--json").stdout)

    rule = run("forward", "add", "--to", "Pacs", "--species", "dog,cat")
    assert (rule["species"], rule["enabled"]) == (["Cat", "Dog"], True)
    run("import", save(animal("dog"), tmp_path / "dog.dcm"))
    assert not run("forward", "off", 1)["enabled"]
    store(archive, animal("cat"))
    assert "Cat, Dog" in invoke("forward", "remove", 1).stdout
    (job,) = run("job", "list")
    assert (job["state"], job["total"], job["title"]) == ("waiting", 1, "Forward to Pacs")
    assert run("job", "cancel", job["id"])["state"] == "cancelled"
    assert "is cancelled" in str(invoke("job", "retry", 1).exception)


def test_a_waiting_image_leaves_as_it_is_now_or_not_at_all(archive, pacs, jobs):
    add_rule(archive, "Pacs")
    moved, deleted = make_instance(), make_instance(PatientID="2")
    for instance in (moved, deleted):
        store(archive, instance)
    assert owed(archive) == 2
    archive.corrections.move(study_of(archive, moved), patient_of(archive, deleted), BY)
    archive.bin.put(study_of(archive, deleted), BY)
    with pacs.running():
        work(archive)
        assert (pacs.got, pacs.last.PatientID, jobs.all()) == (uids(moved), "2", [])
        store(archive, deleted)
        work(archive)
    assert pacs.got == uids(moved, deleted)
