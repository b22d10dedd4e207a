import fnmatch
import random

import pytest
from pydicom import Dataset
from support.backends import BOTH, folder_on
from support.samples import in_series_of, make_instance, store

from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.queries import Query
from filmroom.errors import InvalidDataError
from filmroom.settings import load_settings

pytestmark = pytest.mark.both_backends
CAT = Dataset()
CAT.CodeMeaning = "Felis catus"
STUDIES = {
    "a": {"PatientName": "Müller^Bello", "PatientID": "A_1", "StudyDate": "20250101"}
    | {"StudyTime": "0800", "PatientSpeciesDescription": "Canine"}
    | {"PatientBreedDescription": "Bouvier des Flandres", "ResponsiblePerson": "Müller^Jörg"},
    "b": {"PatientName": "MULLER", "PatientID": "AB1", "StudyDate": "20250630"}
    | {"StudyTime": "235959.5", "PatientSpeciesCodeSequence": [CAT], "Modality": "CT"},
    "c": {"PatientName": "Yamada^Tarou=山田^太郎", "PatientID": "100%", "StudyDate": ""}
    | {"StudyTime": "", "StudyInstanceUID": "1.2.3"},
    "d": {"PatientName": "Шарик^^^", "PatientID": "a/1", "SpecificCharacterSet": "ISO_IR 144"}
    | {"StudyInstanceUID": "1.2.4", "raw": {"StudyDate": b"2026.01.02", "StudyTime": b"10:30:15"}},
}


@pytest.fixture(scope="module", params=BOTH)
def index(tmp_path_factory, request):
    place = folder_on(request.param, tmp_path_factory.mktemp("matching"))
    with place as folder, Archive(load_settings(folder)) as archive:
        for label, keywords in STUDIES.items():
            store(archive, first := make_instance(StudyID=label, **keywords))
            if label == "a":
                store(archive, in_series_of(first, InstanceNumber=10, StudyDate="20250101"))
                report = {"SeriesInstanceUID": "1.9", "Modality": "SR", "StudyDate": "20250101"}
                store(archive, in_series_of(first, **report))
        yield archive.index


def labels(index, keys=(), **options):
    found = index.find(Query(Level.STUDY, dict(keys), **options), ["StudyID"])
    return "".join(sorted(match["StudyID"] for match in found))


@pytest.mark.parametrize(
    ("keyword", "value", "expected"),
    [
        ("PatientName", "", "abcd"),
        ("PatientName", "*", "abcd"),
        ("PatientName", "*^*", "abcd"),
        ("PatientName", "muller", "b"),
        ("PatientName", "MÜLL*", "ab"),
        ("PatientName", "muller^*", "ab"),
        ("PatientName", "m?ller^bello^^", "a"),
        ("PatientName", "mu*^be*^*", "a"),
        ("PatientName", "шарик", "d"),
        ("PatientName", "山田*", "c"),
        ("PatientName", "yamada^tarou", "c"),
        ("PatientName", "Yamada^Tarou=山田^太郎", "c"),
        ("PatientName", "Yamada^Tarou=田中*", ""),
        ("PatientID", "A_1", "a"),
        ("PatientID", "A_*", "a"),
        ("PatientID", "A?1", "ab"),
        ("PatientID", "*%", "c"),
        ("PatientID", "%", ""),
        ("PatientID", "a*", "d"),
        ("PatientID", "*/1", "d"),
        ("PatientID", "' OR 1=1 --", ""),
        ("StudyDate", "20250101", "a"),
        ("StudyDate", "20250101-20250630", "ab"),
        ("StudyDate", "-20250629", "a"),
        ("StudyDate", "20250102-", "bd"),
        ("StudyDate", "20260102", "d"),
        ("StudyDate", "00000000-99999999", "abd"),
        ("StudyDate", '""', "c"),
        ("StudyTime", "080000", "a"),
        ("StudyTime", "08-1030", "ad"),
        ("StudyTime", "2300-235959", "b"),
        ("StudyTime", "000000-240000", "abd"),
        ("StudyTime", "2200-0900", "ab"),
        ("StudyInstanceUID", "1.2.3\\1.2.4\\1.2.5", "cd"),
        ("StudyInstanceUID", "1.2.*", ""),
        ("ModalitiesInStudy", "SR", "a"),
        ("ModalitiesInStudy", "SR\\CT", "ab"),
        ("ModalitiesInStudy", "D?", "acd"),
        ("NumberOfStudyRelatedInstances", "3", "a"),
        ("PatientSpeciesDescription", "CANINE", "a"),
        ("PatientSpeciesDescription", "felis*", "b"),
        ("PatientBreedDescription", "*flandres", "a"),
        ("ResponsiblePerson", "muller^jorg", "a"),
    ],
)
def test_matching(index, keyword, value, expected):
    assert labels(index, {keyword: value}) == expected


@pytest.mark.parametrize(
    ("keyword", "value"),
    [
        ("StudyDate", "yesterday"),
        ("StudyTime", "99"),
        ("PatientWeight", "x"),
        ("StudyID", "x" * 2000),
    ],
)
def test_a_bad_key_is_named(index, keyword, value):
    with pytest.raises(InvalidDataError, match=keyword):
        labels(index, {keyword: value})


def test_counts_and_lists(index):
    expected = {
        "ModalitiesInStudy": "DX\\SR",
        "NumberOfStudyRelatedSeries": "2",
        "NumberOfStudyRelatedInstances": "3",
        "NumberOfPatientRelatedStudies": "1",
        "NumberOfPatientRelatedSeries": "2",
        "NumberOfPatientRelatedInstances": "3",
    }
    for level in (Level.STUDY, Level.SERIES, Level.IMAGE):
        match, *_ = index.find(Query(level, {"StudyID": "a"}), expected)
        assert expected.items() <= match.items()
    assert labels(index, {"ModalitiesInStudy": "SR"}) == "a"
    assert index.count(Query(Level.IMAGE, {"InstanceNumber": "010"})) == 1


def test_search_box_fuzzy_names_and_paging(index):
    assert labels(index, text="jorg bell") == "a"
    assert labels(index, text="%") == "c"
    assert labels(index, {"PatientName": "bel mül"}, fuzzy=True) == "a"
    assert labels(index, {"PatientName": "ello"}, fuzzy=True) == ""
    assert [labels(index, limit=1, offset=n) for n in range(5)] == ["d", "b", "a", "c", ""]


def test_random_wildcards_agree_with_fnmatch(archive):
    rng = random.Random(4)
    ids = {"".join(rng.choices("aA_%/é", k=rng.randint(1, 4))) for _ in range(60)}
    for one in ids:
        store(archive, make_instance(PatientID=one))
    for _ in range(300):
        pattern = "".join(rng.choices("aA_%/é*?", k=rng.randint(1, 4)))
        found = archive.index.find(Query(Level.PATIENT, {"PatientID": pattern}), ["PatientID"])
        assert {m["PatientID"] for m in found} == set(fnmatch.filter(ids, pattern)), pattern
