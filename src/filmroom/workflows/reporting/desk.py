"""Every change to a study's measurements and draft, one at a time."""

import threading
import zlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.drafts import StoredDraft, require_seen
from filmroom.archive.locks import alone
from filmroom.archive.queries import Query, StoredInstance
from filmroom.errors import ConflictError, DamagedObjectError, NotFoundError
from filmroom.workflows.animals import Changes, correct
from filmroom.workflows.reporting.casefile import Casefile
from filmroom.workflows.reporting.composing import draft_of
from filmroom.workflows.reporting.draft import Draft
from filmroom.workflows.reporting.guided import Landmarks
from filmroom.workflows.reporting.measurements import Mark, Measurements
from filmroom.workflows.reporting.review import Review, amended, content_of
from filmroom.workflows.studies import get_study

# On PostgreSQL, each that is held takes a connection.
_LOCKS = 8


class Desk:
    def __init__(self, archive: Archive) -> None:
        self._archive, self._drafts = archive, archive.drafts
        self._locks = [threading.Lock() for _ in range(_LOCKS)]

    def change_measurements(
        self, study_key: str, marks: Sequence[Mark], removed: Collection[str], account_name: str
    ) -> Measurements:
        with self._alone(study_key) as casefile:
            measurements = Measurements(casefile)
            measurements.change(marks, removed, account_name)
            return measurements

    def correct_animal(
        self, study_key: str, patient: Changes, images: Mapping[str, Changes], author: str
    ) -> None:
        correct(self._archive, study_key, patient, images, author)
        self.renew_measurements(get_study(self._archive, study_key).facts["patient_key"], author)

    def renew_measurements(self, patient_key: str, author: str) -> None:
        """Saved reference values and cautions rest on the animal's description."""
        of_patient = {"patient_key": [patient_key]}
        for study in list(self._archive.index.find(Query(Level.STUDY, exact=of_patient), ())):
            # A study whose measurements cannot be read says so when it is opened.
            with suppress(DamagedObjectError), self._alone(study["study_key"]) as casefile:
                measurements = Measurements(casefile)
                guided = [one for one in measurements.marks() if isinstance(one.drawing, Landmarks)]
                measurements.change(guided, (), author)

    def draft(self, study_key: str) -> StoredDraft | None:
        with self._alone(study_key) as casefile:
            return self._unsigned(casefile)

    def save_draft(
        self, study_key: str, seen: str | None, draft: Draft, editor: str
    ) -> StoredDraft:
        with self._alone(study_key) as casefile:
            self._unsigned(casefile)
            return self._drafts.save(study_key, seen, draft.model_dump_json(), editor)

    def discard_draft(self, study_key: str, seen: str) -> None:
        with self._alone(study_key):
            self._drafts.remove(study_key, seen)

    def amend(self, study_key: str, report_key: str, editor: str) -> StoredDraft:
        """Begins a draft with the report's content, or gives the one that is begun."""
        with self._alone(study_key) as casefile:
            earlier = amended(casefile, report_key)
            draft = draft_of(earlier.readable(), casefile, earlier.instance.received_at)
            draft.amends = report_key
            if not (begun := self._unsigned(casefile)):
                return self._drafts.save(study_key, None, draft.model_dump_json(), editor)
            if content_of(begun).amends != report_key:
                raise ConflictError("this study already has a draft; sign or discard that first")
            return begun

    def review(self, study_key: str, seen: str | None, author: str) -> Review:
        with self._alone(study_key) as casefile:
            stored = self._unsigned(casefile)
            if seen is not None:
                require_seen(stored, seen)
            if stored is None:
                raise NotFoundError("this study has no draft")
            return Review(stored, casefile, author)

    def sign(self, study_key: str, digest: str, signer: str) -> StoredInstance:
        """Only what the signer has reviewed: no word, figure or image may have changed."""
        with self._alone(study_key) as casefile:
            if (stored := self._unsigned(casefile)) is None:
                raise ConflictError("this draft has been signed or discarded meanwhile")
            if (review := Review(stored, casefile, signer)).digest != digest:
                raise ConflictError(
                    "the text, a measurement or an image has changed; review it again"
                )
            instance = casefile.store(review.signed(), signer)
            self._drafts.remove(study_key, stored.revision)
            return instance

    @contextmanager
    def _alone(self, study_key: str) -> Iterator[Casefile]:
        number = zlib.crc32(ascii(study_key).encode()) % _LOCKS
        # This process's threads queue for the first, and need not poll for the second.
        with self._locks[number], alone(self._archive, f"desk {number}"):
            yield Casefile(self._archive, study_key)

    def _unsigned(self, casefile: Casefile) -> StoredDraft | None:
        stored = self._drafts.get(casefile.study.key)
        # The server was stopped between storing the report and removing its draft.
        if stored and casefile.versions(stored.report_uid):
            self._drafts.remove(stored.study_key, stored.revision)
            return None
        return stored
