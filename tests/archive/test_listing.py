"""The short cuts that keep a list quick must give what the long way does."""

from itertools import product

import pytest
from sqlalchemy import event
from support.samples import in_series_of, make_instance, store

from filmroom.archive import selection
from filmroom.archive.attributes import Level
from filmroom.archive.queries import Query
from filmroom.workflows import studies
from filmroom.workflows.studies import Search, browse_studies, search_studies

DAYS = (3, 9, 1, 7, 5, 2, 8)


@pytest.fixture
def practice(archive):
    for day in DAYS:
        visit = make_instance(
            PatientName=f"Sample^{'Rex' if day > 1 else 'Tom'}",
            PatientID=str(day),
            PatientSpeciesDescription="Canine" if day > 1 else "Feline",
            StudyDate=f"2026010{day}",
            Modality="DX" if day > 2 else "CR",
        )
        store(archive, visit)
    return archive


@pytest.mark.both_backends
def test_pages_counts_and_choices(practice, monkeypatch):
    index = practice.index
    searches = {"keys": {"PatientName": "sample^r*"}, "terms": {"species": "Dog"}, "text": "rex"}
    for sample, rarest in ((200, 50), (2, 50), (2, 0)):  # one walk, two walks, and by sorting
        monkeypatch.setattr(selection, "_SAMPLE", sample)
        monkeypatch.setattr(selection, "_RAREST", rarest)
        for (name, asked), limit in product(searches.items(), (2, 3)):
            query = Query(Level.STUDY, limit=limit, offset=4, **{name: asked})
            assert [match["PatientID"] for match in index.find(query, ["PatientID"])] == ["3", "2"]
    assert [index.count(Query(Level.STUDY, limit=most)) for most in (2, 50, None)] == [2, 7, 7]
    assert index.count(Query(Level.SERIES, {"Modality": "CR"})) == 2
    assert index.distinct("Modality") == ["CR", "DX"]
    assert practice.animals.distinct("species") == ["Cat", "Dog"]
    assert practice.animals.distinct("microchip") == []

    monkeypatch.setattr(studies, "PAGE_SIZE", 1)
    pages = [browse_studies(practice, Search(text="rex"), number) for number in (1, 2, 3, 10**30)]
    assert [(p.studies[0].facts["PatientID"], p.total, p.is_counted) for p in pages] == [
        ("9", 4, False),
        ("8", 5, False),
        ("7", 6, True),
        ("2", 6, True),
    ]
    assert search_studies(practice, Search(text="rex")).total == 6
    assert browse_studies(practice, Search()).total == 7


@pytest.mark.both_backends
def test_a_cover_is_the_middle_of_the_first_series_with_images(archive):
    note = make_instance(SeriesNumber=1, Rows=None, BitsAllocated=None, PixelData=None)
    second, third = (
        make_instance(StudyInstanceUID=note.StudyInstanceUID, SeriesNumber=n) for n in (2, 3)
    )
    slices = [in_series_of(second, SeriesNumber=2, InstanceNumber=n) for n in (10, 1, 9, 2)]
    only_a_note = make_instance(Rows=None, BitsAllocated=None, PixelData=None)
    for instance in (third, note, *slices, only_a_note):
        store(archive, instance)
    keys = [match["study_key"] for match in archive.index.find(Query(Level.STUDY), [])]
    (cover,) = archive.index.covers(keys).values()
    assert cover.sop_instance == slices[3].SOPInstanceUID


@pytest.mark.embedded
def test_no_search_within_a_study_starts_from_the_modality(archive):
    plans = []

    def explain(db, cursor, statement, parameters, *_):
        plans.extend(
            row[3] for row in cursor.execute(f"EXPLAIN QUERY PLAN {statement}", parameters)
        )

    with archive.database.reading() as db:
        event.listen(db.engine, "before_cursor_execute", explain)
    list(archive.index.find(Query(Level.SERIES, {"StudyInstanceUID": "1", "Modality": "CT"}), []))
    assert "ix_studies_StudyInstanceUID" in plans[0]
