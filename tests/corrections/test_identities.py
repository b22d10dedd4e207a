from dataclasses import replace

import pytest
from pydicom import Dataset
from sqlalchemy import text
from support.correcting import (
    BY,
    correcting,
    indexed,
    names,
    outgoing,
    patient_of,
    served,
    study_of,
)
from support.samples import in_series_of, make_instance, store

from filmroom.archive.archive import Archive
from filmroom.archive.devices import Device
from filmroom.archive.maintenance import reindex
from filmroom.errors import ConflictError, FilmroomError
from filmroom.workflows.studies import Search, image_key, search_studies


def stored(archive, *samples):
    for sample in samples:
        store(archive, sample)
    return samples


def found(archive, words):
    return search_studies(archive, Search(text=words)).total


def test_later_images_follow_an_edit_under_either_name_and_an_undo_parts_them(archive):
    (first,) = stored(
        archive, make_instance(PatientName="Doe^Rxe", PatientSpeciesDescription="dog")
    )
    key = patient_of(archive, first)
    edit = correcting(archive).edit(key, {"name": "Doe, Rex", "breed": "beagle"})
    old, new = make_instance(PatientName="Doe^Rxe"), make_instance(PatientName="Doe^Rex")
    added = [in_series_of(first, PatientName="Doe^Rex") for _ in range(2)]
    assert [store(archive, one).flags for one in (old, new, *added)] == [[]] * 4
    for _ in range(2):
        assert names(archive) == [("Doe^Rex", 3)]
        assert {patient_of(archive, one) for one in (first, old, new, *added)} == {key}
        assert (
            indexed(archive, first, "NumberOfSeriesRelatedInstances")[
                "NumberOfSeriesRelatedInstances"
            ]
            == "3"
        )
        assert outgoing(archive, old).PatientBreedDescription == "Beagle"
        assert (found(archive, "rxe"), found(archive, "rex"), archive.review.cases()) == (0, 3, [])
        reindex(archive)
    correcting(archive).undo(edit.id)
    assert names(archive) == [("Doe^Rex", 2), ("Doe^Rxe", 2)]
    assert "PatientBreedDescription" not in outgoing(archive, old)
    assert found(archive, "beagle") == 0 and archive.review.cases()


def test_a_moved_study_takes_its_late_images_and_no_other_study(archive):
    wrong, right = stored(
        archive, make_instance(), make_instance(PatientName="Right", PatientID="2")
    )
    study = study_of(archive, wrong)
    move = correcting(archive).move(study, patient_of(archive, right))
    late = stored(archive, in_series_of(wrong), in_series_of(wrong, SeriesInstanceUID="1.2.3"))
    stored(archive, make_instance())
    assert names(archive) == [("Right", 2), ("Sample^Rex", 1)]
    assert {(study_of(archive, one), outgoing(archive, one).PatientID) for one in late} == {
        (study, "2")
    }
    correcting(archive).undo(move.id)
    assert names(archive) == [("Right", 1), ("Sample^Rex", 2)]
    with pytest.raises(ConflictError, match="already been undone by Sample Vet"):
        correcting(archive).undo(move.id)


def test_what_would_harm_is_refused_and_leaves_no_trace(archive):
    dog = make_instance(PatientSpeciesDescription="Canine", PatientSex="M")
    cat = make_instance(PatientName="Tom", PatientSpeciesDescription="cat", PatientSex="F")
    reused = make_instance(
        PatientID="3", StudyInstanceUID=dog.StudyInstanceUID, StudyDate="20200101"
    )
    keys = [patient_of(archive, one) for one in stored(archive, dog, cat, reused)]
    user, study = correcting(archive), study_of(archive, dog)
    for act, words in (
        (lambda: user.merge(keys[0], keys[1]), "species differs: Dog .* Cat .* sex differs: Male"),
        (lambda: user.merge(keys[0], keys[0]), "themselves"),
        (lambda: user.merge(keys[0], keys[2]), "would become one study"),
        (lambda: user.move(study, keys[2]), "already has a study with this UID"),
        (lambda: user.move(study, {"name": "Tom", "id": "SAMPLE-1"}), "choose that patient"),
        (lambda: user.edit(keys[0], {"name": "Tom"}), "merge them"),
        (lambda: user.edit(keys[0], {"id": ""}), "not left empty"),
        (lambda: user.edit(keys[0], {"name": "a\\b"}), "backslash"),
        (lambda: user.edit(keys[0], {"birth_date": "01/02/2020"}), "year first"),
        (lambda: user.edit(keys[0], {"sex": "M"}), "nothing was changed"),
    ):
        with pytest.raises(FilmroomError, match=words):
            act()
    assert archive.corrections.history() == [] and served(archive, dog).stamp == ""
    merge = user.merge(keys[0], keys[1], despite_differences=True)
    assert outgoing(archive, dog).PatientSpeciesDescription == "cat"
    user.edit(keys[1], {"name": "Sample^Rex"})
    with pytest.raises(ConflictError, match="Undo the later edit first"):
        user.undo(merge.id)


def test_a_merge_makes_a_split_study_whole_and_answers_its_flags(archive):
    first = make_instance()
    second = in_series_of(first, PatientName="Sample^Rxe", PatientBirthDate="20200101")
    stored(archive, first, second)
    guest = study_of(archive, second)
    assert len(archive.review.cases()) == 3
    merge = correcting(archive).merge(patient_of(archive, second), patient_of(archive, first))
    assert names(archive) == [("Sample^Rex", 1)] and archive.review.cases() == []
    assert (
        archive.corrections.study_meant_by(guest)
        == study_of(archive, second)
        == study_of(archive, first)
    )
    assert outgoing(archive, first).PatientBirthDate == "20200101"
    correcting(archive).undo(merge.id)
    assert study_of(archive, second) == guest and len(archive.review.cases()) == 3


def test_a_choice_and_a_review_stand_until_another_version_arrives(archive):
    first = make_instance(ImageLaterality="L")
    second, third = (
        in_series_of(first, SOPInstanceUID=first.SOPInstanceUID, ImageLaterality=s) for s in "RB"
    )
    stored(archive, first)
    key = image_key(served(archive, first))
    stored(archive, second)
    choice = correcting(archive).serve(study_of(archive, first), [key])
    for _ in range(2):
        assert outgoing(archive, first).ImageLaterality == "L" and archive.review.cases() == []
        reindex(archive)
    stored(archive, third)
    (case,) = archive.review.cases()
    review = archive.review.mark(case.key, BY)
    reindex(archive)
    assert outgoing(archive, first).ImageLaterality == "B" and archive.review.cases() == []
    for change in (review, choice):
        correcting(archive).undo(change.id)
    assert archive.review.cases() == [case]


def test_an_order_keeps_working_for_an_edited_patient(archive):
    sample, order, step = make_instance(), Dataset(), Dataset()
    order.PatientName, order.PatientID = sample.PatientName, sample.PatientID
    order.StudyInstanceUID, order.PatientSpeciesDescription = sample.StudyInstanceUID, "Cat"
    step.Modality, order.ScheduledProcedureStepSequence = "DX", [step]
    (placed,) = archive.orders.add_all([order], by="Vet").added
    (earlier,) = stored(archive, make_instance())
    correcting(archive).edit(patient_of(archive, earlier), {"name": "New^Name", "id": "9"})
    stored(archive, sample)
    assert archive.orders.get(placed.id).study_key == study_of(archive, sample)
    assert archive.animals.of_study(study_of(archive, sample)).facts["species"].text == "Cat"


def test_corrections_follow_a_name_that_a_reindex_reads_in_another_character_set(archive):
    device = archive.devices.save(Device(name="X-ray", ae_title="XRAY", host="127.0.0.1"))
    sample = make_instance(
        SpecificCharacterSet=None, raw={"PatientName": "Иванов".encode("cp1251")}
    )
    store(archive, sample, source=device.source)
    correcting(archive).edit(patient_of(archive, sample), {"id": "NEW"})
    archive.devices.save(replace(device, charset="windows-1251"))
    reindex(archive)
    facts = indexed(archive, sample, "PatientName", "PatientID")
    assert (facts["PatientName"], facts["PatientID"]) == ("Иванов", "NEW")


def test_an_earlier_release_s_corrections_of_an_animal_are_caught_up(archive):
    (sample,) = stored(archive, make_instance(PatientSpeciesDescription="dog"))
    with archive.database.writing() as db:
        row = {"key": patient_of(archive, sample)}
        db.execute(text("INSERT INTO touched_patients VALUES (:key, true)"), row)
        columns = (
            "(subject, field, text, author, made_at) VALUES (:key, 'species', 'Cat', 'Vet', 1)"
        )
        db.execute(text(f"INSERT INTO corrections {columns}"), row)
    with Archive(archive.settings) as reopened:
        assert outgoing(reopened, sample).PatientSpeciesDescription == "Felis catus"
