"""Random arrivals, corrections and undos. CORRECTION_SEEDS=200 runs more of them."""

import os
import random
from collections import Counter

import pytest
from support.correcting import BY, correcting, file_of, outgoing, served
from support.samples import data_set_bytes, encoded, in_series_of, make_instance, store

from filmroom.archive.attributes import Level
from filmroom.archive.maintenance import reindex
from filmroom.archive.queries import Query
from filmroom.errors import FilmroomError, StorageError
from filmroom.workflows.studies import image_key

IDENTITY = ("PatientName", "PatientID", "PatientBirthDate")
COUNTS = ("NumberOfStudyRelatedInstances", "NumberOfSeriesRelatedInstances")
NAMES, IDS = ("Ann", "Bo", "Çem", "Дан"), ("1", "2")


def state(archive):
    keywords = (*IDENTITY, *COUNTS, "SOPInstanceUID", "StudyInstanceUID", "SeriesInstanceUID")
    return {one["SOPInstanceUID"]: one for one in archive.index.find(Query(Level.IMAGE), keywords)}


class Practice:
    def __init__(self, archive, seed):
        self.archive, self.user, self.random = archive, correcting(archive), random.Random(seed)
        self.sent, self.deleted = {}, {}

    def one(self):
        return self.random.choice(sorted(state(self.archive).items()) or [("", None)])[1]

    def details(self):
        return {"name": self.random.choice(NAMES), "id": self.random.choice(IDS)}

    def arrive(self):
        name, number = self.details().values()
        whose, uid = (
            {"PatientName": name, "PatientID": number},
            f"1.2.{self.random.getrandbits(60)}",
        )
        sample = make_instance(SOPInstanceUID=uid, **whose)
        if self.sent and self.random.random() < 0.5:
            sibling = self.random.choice(list(self.sent.values()))
            sample = in_series_of(sibling, SOPInstanceUID=uid, **self.random.choice([whose, {}]))
        self.sent[uid] = sample
        store(self.archive, sample)

    def edit(self):
        typed = [*self.details().items(), ("birth_date", "2020-02-02")]
        self.user.edit(self.one()["patient_key"], dict([self.random.choice(typed)]))

    def merge(self):
        self.user.merge(self.one()["patient_key"], self.one()["patient_key"])

    def move(self):
        to = self.random.choice([self.one()["patient_key"], self.details()])
        study = self.one()
        change = self.user.move(study["study_key"], to)
        assert state(self.archive)[study["SOPInstanceUID"]]["patient_key"] == change.target

    def delete(self):
        one, before = self.one(), state(self.archive)
        key = image_key(served(self.archive, self.sent[one["SOPInstanceUID"]]))
        change = self.archive.bin.put(one["study_key"], BY, image=self.random.choice([key, ""]))
        self.deleted[change.id] = before.keys() - state(self.archive).keys()
        assert one["SOPInstanceUID"] in self.deleted[change.id]

    def resend(self):
        uid = self.random.choice(sorted(self.sent))
        store(self.archive, self.sent[uid])
        self.deleted = {number: uids - {uid} for number, uids in self.deleted.items()}

    def empty(self):
        for deletion in self.archive.bin.contents()[:1]:
            self.archive.bin.empty([deletion.change.id], BY)
            for uid in self.deleted.pop(deletion.change.id):
                del self.sent[uid]

    def undo(self):
        if standing := [c for c in self.archive.corrections.history() if c.can_be_undone]:
            self.deleted.pop(self.user.undo(self.random.choice(standing).id).id, None)

    def check(self):
        now = state(self.archive)
        assert now.keys() == self.sent.keys() - set().union(*self.deleted.values())
        studies = Counter((one["patient_key"], one["StudyInstanceUID"]) for one in now.values())
        for one in now.values():
            assert int(one[COUNTS[0]]) == studies[one["patient_key"], one["StudyInstanceUID"]]
        patients = {one["patient_key"]: tuple(one[n] for n in IDENTITY) for one in now.values()}
        assert len(set(patients.values())) == len(patients)
        return now

    def check_files(self):
        for uid, facts in state(self.archive).items():
            file = outgoing(self.archive, self.sent[uid])
            assert [str(file.get(name, "")) for name in IDENTITY] == [facts[n] for n in IDENTITY]


def play(archive, seed, steps=30):
    practice = Practice(archive, seed)
    deeds = ["arrive", "arrive", "edit", "edit", "merge", "move", "delete", "undo"]
    deeds += ["resend", "empty"]
    for step in range(steps):
        deed = practice.random.choice(deeds) if len(state(archive)) > 2 else "arrive"
        before = state(archive)
        try:
            getattr(practice, deed)()
        except StorageError:
            raise
        except FilmroomError:
            assert state(archive) == before
        now = practice.check()
        if step % 10 == 9:
            practice.check_files()
            reindex(archive)
            assert state(archive) == now
    # Newest first, every change can be undone, and then nothing is left of any.
    for change in archive.corrections.history():
        if change.can_be_undone:
            practice.user.undo(change.id)
    for uid, sample in practice.sent.items():
        facts = state(archive)[uid]
        assert (facts["PatientName"], facts["PatientID"]) == (sample.PatientName, sample.PatientID)
        assert data_set_bytes(file_of(archive, served(archive, sample))) == encoded(sample)
    assert len(list(archive.store.keys())) == len(practice.sent)


@pytest.mark.parametrize("seed", range(1, int(os.environ.get("CORRECTION_SEEDS", "2"))))
def test_the_index_the_files_and_a_reindex_always_agree(archive, seed):
    play(archive, seed)


@pytest.mark.both_backends
def test_on_each_back_end(archive):
    play(archive, 0, steps=20)
    store(archive, make_instance(PatientID="1"))
    archive.review.mark(archive.review.cases()[0].key, BY)
    study, left = next(iter(state(archive).values()))["study_key"], len(state(archive))
    assert archive.index.flags([study]).keys() == {study}
    erased = archive.bin.empty([archive.bin.put(study, BY).id], BY)
    assert reindex(archive).sound == len(list(archive.store.keys())) == left - erased
