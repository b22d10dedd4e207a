"""One study as a mount sees it: its films, and the displays that were saved of them."""

from collections import Counter
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cached_property, lru_cache

from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.queries import Match, Query, StoredInstance
from filmroom.dental import Film, Layout, LayoutError, all_layouts, film_of
from filmroom.dental.display.model import DISPLAY_CLASS
from filmroom.dental.films import INTRA_ORAL_CLASSES, Patient
from filmroom.dental.layouts import LAYOUTS_FILE
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.errors import FilmroomError, NotFoundError, raise_if_outage
from filmroom.workflows.headers import read_header
from filmroom.workflows.reporting.casefile import own_series_uid
from filmroom.workflows.studies import Search, Study, get_study, image_key, search_studies

MOUNTS = "Mount"
_INTRA_ORAL = ({"Modality": ["IO"]}, {"SOPClassUID": list(INTRA_ORAL_CLASSES)})


def find_patient(archive: Archive, patient_key: str) -> Study:
    """The patient's newest study, which holds their facts."""
    for study in search_studies(archive, Search(patient_key=patient_key)).studies:
        return study
    raise NotFoundError("there is no such patient")


def dental_studies(archive: Archive, patient_key: str) -> list[Match]:
    """Those with intra-oral images, the newest first."""
    of_patient = {"patient_key": [patient_key]}
    keys = {
        image["study_key"]
        for kind in _INTRA_ORAL
        for image in archive.index.find(Query(Level.IMAGE, exact=of_patient | kind), ["Rows"])
        if image["Rows"]
    }
    studies = Query(Level.STUDY, exact=of_patient)
    found = archive.index.find(studies, ["StudyDate", "StudyDescription"])
    return [study for study in found if study["study_key"] in keys]


class Visit:
    """What the study held when this was made."""

    def __init__(self, archive: Archive, study_key: str) -> None:
        self.archive, self.study = archive, get_study(archive, study_key)
        self.series_uid = own_series_uid(self.study.facts["StudyInstanceUID"], MOUNTS)
        # What a user should know, whichever version is shown.
        self.notes: list[str] = []
        # A display may show the patient's earlier images, but never another patient's.
        held = self._instances(patient_key=[self.study.facts["patient_key"]])
        self.instances = [one for one in held if one.study_key == study_key]
        uses = Counter(one.sop_instance for one in held)
        self.by_uid = {one.sop_instance: one for one in held if uses[one.sop_instance] == 1}
        intra_oral = {
            one for kind in _INTRA_ORAL for one in self._instances(study_key=[study_key], **kind)
        }
        self.images = {
            image_key(one): one for one in self.instances if one.frames and one in intra_oral
        }
        # By image key, as are the reasons why the other images cannot be mounted.
        self.films: dict[str, Film] = {}
        self.unusable: dict[str, str] = {}
        for key, image in self.images.items():
            try:
                self.films[key] = self._film(image)
            except FilmroomError as error:
                raise_if_outage(error)
                self.unusable[key] = f"It cannot be mounted: {error}."

    @cached_property
    def layouts(self) -> tuple[Layout, ...]:
        try:
            return all_layouts(self.archive.settings.data / LAYOUTS_FILE)
        except LayoutError as error:
            self.notes.append(f"The practice's own layouts are not offered. {error}")
            return all_layouts()

    @cached_property
    def versions(self) -> list[StoredInstance]:
        """The newest first. Filmroom's own go by number, as a copy may arrive in any order."""
        displays = [one for one in self.instances if one.sop_class == DISPLAY_CLASS]
        own = iter([one for one in displays if one.series_uid == self.series_uid])
        arrived = sorted(displays, key=lambda one: one.received_at)
        return [next(own) if one.series_uid == self.series_uid else one for one in arrived][::-1]

    @property
    def newest(self) -> str | None:
        return image_key(self.versions[0]) if self.versions else None

    @property
    def species(self) -> str:
        return self.study.term("species").lower()

    def key_of(self, film: Film) -> str:
        return image_key(self.by_uid[film.sop_instance_uid])

    def lookup(self, uid: str) -> AbstractContextManager[EncodedDataSet] | None:
        return self.archive.images.open(self.by_uid[uid]) if uid in self.by_uid else None

    def _instances(self, **exact: list[str]) -> list[StoredInstance]:
        return self.archive.index.instances(Query(Level.IMAGE, exact=exact))

    def _film(self, image: StoredInstance) -> Film:
        if image.sop_instance not in self.by_uid:
            raise FilmroomError("it shares its UID with another image, so no display can name it")
        film = _stated(self.archive, image)
        # The archive has settled whose it is, and a user may have corrected the species.
        patient = Patient(self.study.facts["PatientID"], self.study.facts["PatientName"])
        return replace(
            film,
            sop_instance_uid=image.sop_instance,
            patient=patient,
            species=self.species or film.species,
        )


@lru_cache(maxsize=4096)
def _stated(archive: Archive, image: StoredInstance) -> Film:
    """The chart reads the headers of years of films at each click."""
    return film_of(read_header(archive, image))
