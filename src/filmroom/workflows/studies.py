"""Studies as people look for them and look through them."""

import datetime
from collections import defaultdict
from dataclasses import dataclass, replace

from filmroom.archive.animals import Known
from filmroom.archive.archive import Archive
from filmroom.archive.attributes import STORED_AT, Level
from filmroom.archive.flags import Flag
from filmroom.archive.identity import stable_key
from filmroom.archive.queries import Match, Query, StoredInstance
from filmroom.dental.films import INTRA_ORAL_CLASSES
from filmroom.dicom.values import fold
from filmroom.errors import FilmroomError, NotFoundError
from filmroom.vet.corrections import normalise
from filmroom.vet.regions import regions_named

PAGE_SIZE = 25
_STUDY_FACTS = [a.keyword for level in (Level.PATIENT, Level.STUDY) for a in STORED_AT[level]] + [
    "ModalitiesInStudy",
    "NumberOfStudyRelatedInstances",
    "NumberOfPatientRelatedStudies",
]
_SERIES_FACTS = [attribute.keyword for attribute in STORED_AT[Level.SERIES]]
_IMAGE_FACTS = ["SeriesInstanceUID", "SOPInstanceUID", "ViewPosition", "ImageLaterality"]
_PAGES_COUNTED = 4
_LAST_PAGE = 10**9


@dataclass(frozen=True, kw_only=True)
class Search:
    text: str = ""
    since: datetime.date | None = None
    until: datetime.date | None = None
    modality: str = ""
    species: str = ""
    anatomy: str = ""
    patient_key: str = ""


@dataclass(frozen=True)
class Study:
    key: str
    # The patient's attributes and the study's, by keyword.
    facts: Match
    flags: list[Flag]
    cover: StoredInstance | None
    has_draft: bool
    animal: dict[str, Known]

    def term(self, name: str) -> str:
        return self.animal[name].text if name in self.animal else ""

    @property
    def needs_review(self) -> bool:
        return any(flag.kind.needs_review for flag in self.flags)

    @property
    def is_intra_oral(self) -> bool:
        by_class = self.cover and self.cover.served and self.cover.sop_class in INTRA_ORAL_CLASSES
        return bool(by_class) or "IO" in self.facts["ModalitiesInStudy"].split("\\")

    @property
    def has_pet(self) -> bool:
        return "PT" in self.facts["ModalitiesInStudy"].split("\\")

    @property
    def served_count(self) -> int:
        """Zero once newer versions, filed elsewhere, have replaced all that it held."""
        return int(self.facts["NumberOfStudyRelatedInstances"])


@dataclass(frozen=True)
class StudyPage:
    studies: list[Study]
    total: int
    # Counted from 1.
    number: int
    last: int
    # If not, there are more than `total`, and there may be more pages than `last`.
    is_counted: bool = True


@dataclass(frozen=True)
class Series:
    facts: Match
    images: list[StoredInstance]
    # Reports, key object notes and whatever else has no pixels.
    documents: list[StoredInstance]
    replaced: list[StoredInstance]
    # The view and side of each image that is served, by SOP Instance UID.
    image_facts: dict[str, Match]


def image_key(instance: StoredInstance) -> str:
    """Names one version of an instance in links; its UID names them all."""
    return stable_key(instance.checksum, instance.transfer_syntax)


def search_studies(archive: Archive, search: Search, page: int = 1) -> StudyPage:
    """Newest first. A page past the end gives the last one."""
    query = _query(search)
    total = archive.index.count(query)
    last = max(1, -(-total // PAGE_SIZE))
    page = min(max(page, 1), last)
    query = replace(query, limit=PAGE_SIZE, offset=(page - 1) * PAGE_SIZE)
    return StudyPage(_studies(archive, query), total, page, last)


def browse_studies(archive: Archive, search: Search, page: int = 1) -> StudyPage:
    """As `search_studies`, but it counts matches only a few pages ahead, so that it stays quick."""
    if search == Search():
        return search_studies(archive, search, page)
    page = min(max(page, 1), _LAST_PAGE)
    most = (page - 1 + _PAGES_COUNTED) * PAGE_SIZE
    query = replace(_query(search), limit=most + 1)
    keys = [match["study_key"] for match in archive.index.find(query, [])]
    last = max(1, -(-len(keys) // PAGE_SIZE))
    page = min(page, last)
    shown = {"study_key": keys[(page - 1) * PAGE_SIZE : page * PAGE_SIZE]}
    studies = _studies(archive, Query(Level.STUDY, exact=shown, replaced=True))
    return StudyPage(studies, min(len(keys), most), page, last, is_counted=len(keys) <= most)


def filter_choices(archive: Archive, keyword: str) -> list[str]:
    """The values in the archive, with one spelling of each."""
    spellings = {fold(value): value for value in archive.index.distinct(keyword)}
    return [spellings[key] for key in sorted(spellings)]


def get_study(archive: Archive, study_key: str) -> Study:
    for study in _studies(archive, _within(study_key, Level.STUDY)):
        return study
    raise NotFoundError("there is no such study")


def get_series(archive: Archive, study_key: str) -> list[Series]:
    in_study = _within(study_key, Level.IMAGE)
    members = defaultdict(list)
    for instance in archive.index.instances(in_study):
        members[instance.series_uid].append(instance)
    image_facts: dict[str, dict[str, Match]] = defaultdict(dict)
    for facts in archive.index.find(replace(in_study, replaced=False), _IMAGE_FACTS):
        image_facts[facts["SeriesInstanceUID"]][facts["SOPInstanceUID"]] = facts
    return [
        Series(
            facts,
            images=[one for one in held if one.served and one.frames],
            documents=[one for one in held if one.served and not one.frames],
            replaced=[one for one in held if not one.served],
            image_facts=image_facts[facts["SeriesInstanceUID"]],
        )
        for facts in archive.index.find(_within(study_key, Level.SERIES), _SERIES_FACTS)
        if (held := members[facts["SeriesInstanceUID"]])
    ]


def get_instance(archive: Archive, study_key: str, key: str) -> StoredInstance:
    for instance in archive.index.instances(_within(study_key, Level.IMAGE)):
        if image_key(instance) == key:
            return instance
    raise NotFoundError("this study has no such image")


def _within(study_key: str, level: Level) -> Query:
    return Query(level, exact={"study_key": [study_key]}, replaced=True)


def _query(search: Search) -> Query:
    keys = {"ModalitiesInStudy": search.modality} if search.modality else {}
    asked = {"species": search.species, "anatomy": search.anatomy}
    terms = {name: _canonical(name, text) for name, text in asked.items() if text.strip()}
    if search.since and search.until and search.since > search.until:
        raise FilmroomError("the first date is later than the last")
    if search.since or search.until:
        ends = (day.isoformat() if day else "" for day in (search.since, search.until))
        keys["StudyDate"] = "-".join(end.replace("-", "") for end in ends)
    synonyms = {word: _synonyms(word) for word in fold(search.text[:200]).replace(",", " ").split()}
    exact = {"patient_key": [search.patient_key]} if search.patient_key else {}
    return Query(
        Level.STUDY, keys, exact, text=search.text, terms=terms, synonyms=synonyms, replaced=True
    )


def _synonyms(word: str) -> list[str]:
    regions = [region.name for region in regions_named(word)]
    return [*regions, *(_canonical(name, word) for name in ("species", "view"))]


def _canonical(name: str, text: str) -> str:
    """`canine` finds dogs. A word that the tables lack may still be a device's own."""
    try:
        return normalise(name, text)
    except FilmroomError:
        return text


def _studies(archive: Archive, query: Query) -> list[Study]:
    found = {facts["study_key"]: facts for facts in archive.index.find(query, _STUDY_FACTS)}
    flags, drafted = archive.index.flags(list(found)), archive.drafts.among(list(found))
    animals, covers = archive.animals.summaries(list(found)), archive.index.covers(list(found))
    return [
        Study(key, facts, flags[key], covers.get(key), key in drafted, animals[key])
        for key, facts in found.items()
    ]
