"""C-FIND and QIDO-RS among 10,000 studies, in Filmroom and in Orthanc in turn."""

import json
import random
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from urllib.parse import urlencode

from pydicom import Dataset, dcmread
from pydicom.uid import DigitalXRayImageStorageForPresentation
from support.samples import make_instance, save

from benchmarks import bulk_index, practice
from benchmarks.result import Result
from benchmarks.rivals import JSON, Race, Side, filmroom_side, orthanc_side

STUDIES, ROUNDS, QUERIES, TARGET = 10_000, 5, 40, 3
# What a user types to find a study again.
SEARCHES: dict[str, Callable[[dict[str, str]], tuple[str, str]]] = {
    "name prefix": lambda study: ("PatientName", study["PatientName"][:3] + "*"),
    "date": lambda study: ("StudyDate", study["StudyDate"]),
    "ID": lambda study: ("PatientID", study["PatientID"]),
}
# The columns of a workstation's study list, which QIDO-RS returns unasked.
_COLUMNS = (
    *("StudyInstanceUID", "StudyDate", "StudyTime", "AccessionNumber", "StudyID"),
    *("PatientName", "PatientID", "PatientBirthDate", "PatientSex", "ReferringPhysicianName"),
    *("ModalitiesInStudy", "NumberOfStudyRelatedSeries", "NumberOfStudyRelatedInstances"),
)
_CHECKED_QUERIES = 5
_ONE_RADIOGRAPH = "DX", DigitalXRayImageStorageForPresentation, 1, 1


def _fill_orthanc(files: Path, folder: Path) -> None:
    studies = enumerate(practice.studies(STUDIES))
    with orthanc_side(folder) as side:
        side.store([save(make_instance(**study), files / str(number)) for number, study in studies])


def _identifier(keyword: str, value: str, path: Path) -> Path:
    identifier = Dataset()
    identifier.update(dict.fromkeys(_COLUMNS) | {"QueryRetrieveLevel": "STUDY", keyword: value})
    identifier.save_as(path, implicit_vr=True)
    return path


def _find(side: Side, identifiers: list[Path], *options: object) -> None:
    side.dimse("findscu", "--study", "--hide-responses", *options, *identifiers)


def _qido(side: Side, searches: list[tuple[str, str]]) -> list[bytes]:
    queries = (urlencode([one], safe="*") for one in searches)  # Orthanc finds nothing for %2A
    return side.get(JSON, *(f"/dicom-web/studies?{query}" for query in queries))


def _rows(matches: list[Dataset]) -> list[list[str]]:
    return sorted([str(match[keyword].value) for keyword in _COLUMNS] for match in matches)


def _check(sides: list[Side], search: tuple[str, str], folder: Path) -> int:
    """Both servers must list the same studies with the same values, by both protocols."""
    answers = []
    for side in sides:
        (into := folder / side.peer.ae_title).mkdir(parents=True)
        _find(side, [_identifier(*search, folder / "query")], "--extract", "-od", into)
        answers.append(_rows([dcmread(path) for path in into.iterdir()]))
        answers.append(_rows(list(map(Dataset.from_json, json.loads(*_qido(side, [search]))))))
    assert answers[0] and all(answer == answers[0] for answer in answers), (search, answers)
    return len(answers[0])


def run(top: Path) -> Iterator[Result]:
    # `_check` shows that the two hold the same. Filmroom's searches open no file.
    bulk_index.fill(STUDIES, [_ONE_RADIOGRAPH], ours := top / "filmroom")
    theirs = practice.kept(
        top, "searching-orthanc", str(STUDIES), partial(_fill_orthanc, top / "f")
    )
    studies, draw = list(practice.studies(STUDIES)), random.Random(0)
    with filmroom_side(ours) as filmroom, orthanc_side(theirs) as orthanc:
        sides = [filmroom, orthanc]
        for name, search_for in SEARCHES.items():
            found = sum(
                _check(sides, search_for(study), top / name / str(number))
                for number, study in enumerate(draw.sample(studies, _CHECKED_QUERIES))
            )
            label = f"by {name}, about {found / _CHECKED_QUERIES:.0f} matches"
            find = Race(f"C-FIND {label}", TARGET, requests=QUERIES)
            qido = Race(f"QIDO-RS {label}", TARGET, requests=QUERIES)
            for _ in range(ROUNDS):
                searches = [search_for(study) for study in draw.sample(studies, QUERIES)]
                files = [_identifier(*one, top / f"query{n}") for n, one in enumerate(searches)]
                find.lap(sides, _find, files)
                qido.lap(sides, _qido, searches)
            yield from (find.result(), qido.result())
