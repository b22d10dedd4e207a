from dataclasses import replace

import pytest
from support.peers import dciodvfy_errors

from filmroom.archive.attributes import Level
from filmroom.archive.queries import Query
from filmroom.demo import populating
from filmroom.demo.cases import CASES
from filmroom.demo.populating import populate
from filmroom.dicom.part10 import file_header
from filmroom.errors import DiskFullError


def checksums(archive):
    everything = archive.index.instances(Query(Level.IMAGE, replaced=True))
    return sorted((stored.sop_instance, stored.checksum) for stored in everything)


def never_drawn(case):
    pytest.fail(f"{case.description} was drawn again")


def test_every_case_is_stored_without_a_flag(demo):
    stored = demo.index.instances(Query(Level.IMAGE))
    assert len(stored) == sum(case.count for case in CASES)
    assert demo.index.count(Query(Level.PATIENT)) == len({case.study.patient for case in CASES})
    studies = {instance.study_key for instance in stored}
    assert len(studies) == len({case.study for case in CASES})
    assert not any(demo.index.flags(studies).values())


@pytest.mark.needs("dicom3tools")
def test_every_object_is_valid(demo, tmp_path):
    for stored in demo.index.instances(Query(Level.IMAGE)):
        path = tmp_path / "object.dcm"
        header = file_header(stored.sop_class, stored.sop_instance, stored.transfer_syntax)
        with demo.images.open(stored) as data:
            path.write_bytes(header + b"".join(data.chunks()))
        assert dciodvfy_errors(path) == [], stored


def test_every_object_says_that_it_is_synthetic(instances):
    for instance in instances:
        assert instance.PatientName.family_name == "Sample"
        if instance.get("PatientSpeciesDescription"):
            assert instance.ResponsiblePerson.family_name == "Sample"
        assert instance.PatientID.startswith("SYNTHETIC-")
        assert "Synthetic" in instance.PatientComments
        assert "synthetic" in instance.InstitutionName
        if "PixelData" in instance:
            assert "Synthetic" in instance.ImageComments
        else:
            assert b"SYNTHETIC" in instance.EncapsulatedDocument


def test_the_hips_are_understood_from_private_tags_alone(demo):
    (hips,) = demo.index.instances(Query(Level.IMAGE, {"PatientName": "*Juniper"}))
    animal = demo.animals.of_study(hips.study_key)
    (shot,) = animal.images.values()
    assert (animal.facts["species"][:2], shot["view"][:2]) == (
        ("Dog", "private"),
        ("VD", "private"),
    )
    unstated = {"PatientSpeciesDescription": '""', "PatientName": "*Juniper"}
    assert demo.index.count(Query(Level.STUDY, unstated)) == 1


def test_a_second_call_draws_nothing(demo, monkeypatch):
    monkeypatch.setattr(populating, "CASES", [replace(case, draw=never_drawn) for case in CASES])
    populate(demo, lambda done, total: pytest.fail("there is nothing to do"))


def test_an_interrupted_run_is_finished_with_the_same_bytes(demo, archive, monkeypatch):
    store, stored = archive.images.store, []

    def store_until_full(pieces, arrival):
        if len(stored) == 20:
            raise DiskFullError("the disk is full")
        stored.append(store(pieces, arrival))

    with monkeypatch.context() as patch, pytest.raises(DiskFullError):
        patch.setattr(archive.images, "store", store_until_full)
        populate(archive)
    series = stored[-1].series_uid
    (interrupted,) = (case for case in CASES if case.uid == series)
    assert sum(receipt.series_uid == series for receipt in stored) < interrupted.count

    populate(archive)
    assert checksums(archive) == checksums(demo)


def test_a_new_case_is_added_alone(archive, monkeypatch):
    (letter,) = (case for case in CASES if case.description == "Referral letter")
    monkeypatch.setattr(populating, "CASES", [letter])
    populate(archive)
    cases = [replace(letter, draw=never_drawn), replace(letter, number=99)]
    monkeypatch.setattr(populating, "CASES", cases)
    steps = []
    populate(archive, lambda done, total: steps.append((done, total)))
    assert steps == [(0, 1), (1, 1)]
    assert archive.index.count(Query(Level.SERIES)) == 2
