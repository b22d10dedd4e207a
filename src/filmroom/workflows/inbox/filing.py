"""Makes a film an image of a patient's study."""

import io
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from pydicom.config import IGNORE
from pydicom.datadict import dictionary_VR
from pydicom.dataelem import DataElement

from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.films import Filing, Films, Part, State, StoredFilm
from filmroom.archive.identity import stable_key
from filmroom.archive.queries import Query
from filmroom.capture.files import encode
from filmroom.dicom import part10, uids
from filmroom.dicom.dataset import read_dataset
from filmroom.dicom.values import display_name, fold, number_key
from filmroom.errors import ConflictError, FilmroomError
from filmroom.workflows.importing import import_file
from filmroom.workflows.inbox import subjects
from filmroom.workflows.station.entries import filled


@dataclass(frozen=True, kw_only=True)
class Choice:
    """A known patient's key, a study's key, or a new patient by the station's field names."""

    patient: str = ""
    study: str = ""
    new_patient: Mapping[str, str] = field(default_factory=dict)
    # Of a new study.
    description: str = ""


def file_film(archive: Archive, key: str, choice: Choice) -> StoredFilm:
    """Asking again for the same changes nothing."""
    films, mark = Films(archive), stable_key(repr(choice))
    with films.changing(key) as film:
        if film.state == State.DISCARDED:
            raise ConflictError("this film has been discarded; restore it first")
        # The archive may hold it without a mark, if the server stopped between the two.
        filing = film.filing or _whereabouts(archive, key, "")
        if filing is None:
            _store(archive, film, _subject(archive, film, choice))
            filing = _whereabouts(archive, key, mark)
        assert filing is not None
        if film.filing is None:
            films.mark_filed(key, filing)
        if filing.choice != mark:
            raise ConflictError(f"this film has already been filed under {filing.patient}")
    return films.get(key)


def text_omits(film: StoredFilm, patient_name: str) -> bool:
    """The device sent text, and this name is not in it. One ID may cover an owner's animals."""
    texts = " ".join([film.label.title, *film.label.annotations])
    said, name = (
        set(re.findall(r"\w{2,}", fold(one))) for one in (texts, display_name(patient_name))
    )
    return bool(said) and not name <= said


def _subject(archive: Archive, film: StoredFilm, choice: Choice) -> dict[str, Any]:
    if sum(map(bool, (choice.patient, choice.study, filled(choice.new_patient)))) != 1:
        raise FilmroomError("choose a known patient, or a study, or name a new patient")
    if choice.study:
        return subjects.of_known_study(archive, choice.study)
    began = datetime.fromtimestamp(film.label.received_at)
    description = choice.description.strip() or "Printed film"
    study = subjects.new_study(uids.derived_uid("film study", film.key), began, description)
    if choice.patient:
        return subjects.of_known_patient(archive, choice.patient, study)
    return subjects.of_new_patient(choice.new_patient, study)


def _store(archive: Archive, film: StoredFilm, subject: Mapping[str, Any]) -> None:
    kept = part10.read_file(io.BytesIO(Films(archive).read(film.key, Part.IMAGE)))
    image = read_dataset(kept.data)
    for keyword, value in subject.items():
        image.add(DataElement(keyword, dictionary_VR(keyword), value, validation_mode=IGNORE))
    series = Query(Level.SERIES, exact={"StudyInstanceUID": [subject["StudyInstanceUID"]]})
    taken = (
        number_key(one["SeriesNumber"]) for one in archive.index.find(series, ["SeriesNumber"])
    )
    image.SeriesNumber = 1 + int(max((n for n in taken if n and 0 < n < 1 << 30), default=0))
    image.SOPInstanceUID = _image_uid(film.key)
    content = encode(image, uids.EXPLICIT_LITTLE)
    import_file(archive, part10.read_file(io.BytesIO(content)), f"film from {film.label.device}")


def _whereabouts(archive: Archive, key: str, choice: str) -> Filing | None:
    query = Query(Level.IMAGE, exact={"SOPInstanceUID": [_image_uid(key)]})
    for facts in list(archive.index.find(query, ["PatientName", "PatientID", "ResponsiblePerson"])):
        number, owner = facts["PatientID"], display_name(facts["ResponsiblePerson"])
        parts = (
            display_name(facts["PatientName"]),
            number and f"ID {number}",
            owner and f"owner {owner}",
        )
        patient = " · ".join(filter(None, parts))
        return Filing(study_key=facts["study_key"], patient=patient, choice=choice)
    return None


def _image_uid(key: str) -> str:
    return uids.derived_uid("film", key)
