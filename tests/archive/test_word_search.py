"""The trigram index must never hide a study that a plain scan finds."""

import random

import pytest
from sqlalchemy import select, update
from support.samples import in_series_of, make_instance, store

from filmroom.archive import database, maintenance
from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.schema import TRIGRAMS, patients, studies
from filmroom.archive.word_search import Way, has_word
from filmroom.settings import load_settings

pytestmark = pytest.mark.embedded
LETTERS = "ab\"'%_*(:-山ж"


def found(archive, word, way):
    matches = select(studies.c.id).join(patients).where(has_word(Level.STUDY, word, (), way))
    with archive.database.reading() as db:
        return set(db.scalars(matches))


def test_every_way_finds_the_same_through_changes_and_a_reindex(archive):
    dice = random.Random(1)

    def text(length):
        return "".join(dice.choices(LETTERS, k=length))

    def compare():
        starts = ((one, dice.randrange(6)) for one in dice.choices(texts, k=40))
        words = [one[start : start + dice.randint(1, 6)] for one, start in starts]
        answers = [[found(archive, word, way) for word in [*words, "ab\0b"]] for way in Way]
        assert answers[0] == answers[1] == answers[2] and sum(map(bool, answers[0])) > 30
        with archive.database.writing() as db:  # raises unless each index matches its table
            for name in (TRIGRAMS + one for one in ("patients", "studies", "study_terms")):
                db.exec_driver_sql(
                    f"INSERT INTO {name} ({name}, rank) VALUES ('integrity-check', 1)"
                )

    texts = []
    for _ in range(10):
        name, breed, owner, number = (text(8) for _ in range(4))
        first = make_instance(PatientName=name, PatientID=name, PatientBreedDescription=breed)
        store(archive, first)
        more = {"ResponsiblePerson": owner, "AccessionNumber": number}
        store(archive, in_series_of(first, SeriesInstanceUID=first.SOPInstanceUID + ".1", **more))
        texts += [name, breed, owner, number]
    compare()
    maintenance.reindex(archive, lambda *_: None)
    compare()


def test_an_older_index_gets_its_trigrams(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(database, "REVISION", "0012")
        with Archive(load_settings(tmp_path / "old")) as old:
            store(old, make_instance(PatientName="Sample^Rex"))
    with Archive(load_settings(tmp_path / "old")) as archive:
        assert found(archive, "rex", Way.BY_TRIGRAMS) == {1}
        with archive.database.writing() as db:
            db.execute(update(patients).values(search_text="tom"))
        assert found(archive, "tom", Way.BY_TRIGRAMS) == {1}
