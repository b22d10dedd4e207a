"""An order's images land under the patient for whom it was placed."""

import pytest
from support.samples import in_series_of, make_instance, store

from filmroom.archive.attributes import Level
from filmroom.archive.maintenance import reindex
from filmroom.archive.queries import Query
from filmroom.workflows.orders.placing import place_order


def owners(archive):
    return [study["patient_key"] for study in archive.index.find(Query(Level.STUDY), [])]


def examine(archive, key, **changed):
    order = place_order(archive, {}, by="x", patient=key).order
    copied = ("PatientID", "PatientName", "PatientBirthDate", "StudyInstanceUID")
    assert order.patient_id and order.patient_name
    store(archive, make_instance(**{name: order.text(name) for name in copied} | changed))
    return archive.orders.get(order.id).state


@pytest.mark.parametrize("lacks", [["PatientID"], ["PatientName"], ["PatientID", "PatientName"]])
def test_a_patient_without_an_id_or_a_name(archive, lacks):
    store(archive, make_instance(**dict.fromkeys(lacks, "")))
    (key,) = owners(archive)
    assert [examine(archive, key) for _ in range(2)] == ["completed"] * 2
    assert owners(archive) == [key] * 3
    reindex(archive)
    examine(archive, key, PatientName="Other^Tom")
    assert (owners(archive).count(key), len(owners(archive))) == (3, 4)


def test_a_patient_whose_birth_date_came_with_a_later_image(archive):
    store(archive, first := make_instance(PatientBirthDate=""))
    store(archive, in_series_of(first, PatientBirthDate="20200304", SeriesInstanceUID="1.2.3"))
    (key,) = owners(archive)
    examine(archive, key)
    assert owners(archive) == [key] * 2
