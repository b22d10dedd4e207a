"""The trigram index must never hide a study that a plain scan finds."""

import random

import pytest
from sqlalchemy import select, update
from support.in_process import filmroom
from support.samples import in_series_of, make_instance, store

from filmroom.archive import database, maintenance
from filmroom.archive.accounts import Accounts
from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.schema import patients, studies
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
        assert archive.database.faults() == []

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


@pytest.mark.parametrize(
    "harm",
    [
        lambda row, block: block.replace(b"zeb", b"zec"),
        lambda row, block: block[:4] + b"\x7f" + block[5:] if row == 10 else block,
    ],
    ids=["a term", "the list of segments"],
)
def test_a_damaged_trigram_index_is_found_and_mended_without_loss(tmp_path, harm):
    with Archive(load_settings(data := tmp_path / "data")) as archive:
        store(archive, make_instance(PatientName="Sample^Zebulon"))
        token = Accounts(archive.database).create_token("sample", "viewer")
        with archive.database.writing() as db:
            for row, block in db.exec_driver_sql("SELECT * FROM trigrams_patients_data").all():
                change = "UPDATE trigrams_patients_data SET block = ? WHERE id = ?"
                db.exec_driver_sql(change, (harm(row, block), row))
    assert "trigrams_patients" in filmroom("verify", data=data, status=1).stdout
    assert "the index is damaged" in filmroom("backup", tmp_path / "b", data=data, status=1).stderr
    filmroom("reindex", data=data)
    filmroom("verify", data=data)
    with Archive(load_settings(data)) as archive:
        assert found(archive, "zebulon", Way.BY_TRIGRAMS) == {1}
        assert Accounts(archive.database).by_token(token)
