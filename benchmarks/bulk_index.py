"""An index of any size, filled in bulk. Its objects are in the ledger, but have no files."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache, partial
from pathlib import Path

from blake3 import blake3
from pydicom.uid import CTImageStorage, DigitalXRayImageStorageForPresentation
from sqlalchemy import Table, insert

from benchmarks import practice
from filmroom.archive import schema
from filmroom.archive.archive import Archive
from filmroom.archive.attributes import STORED_AT, Level
from filmroom.archive.corrections.values import columns_for, search_text
from filmroom.archive.identity import patient_key, stable_key
from filmroom.dicom import uids
from filmroom.dicom.values import fold
from filmroom.settings import load_settings

# Modality, SOP class, series in the study, and instances in each.
Kind = tuple[str, str, int, int]

# Of every 41 studies, 40 are four radiographs in a series each, and one is a CT of 250 slices.
INSTANCES_PER_STUDY = 10
_CT_EVERY = 41
_RADIOGRAPHS = "DX", DigitalXRayImageStorageForPresentation, 4, 1
_CT = "CT", CTImageStorage, 1, 250
_ROWS_PER_WRITE = 20_000
_TABLES = ("objects", "patients", "studies", "series", "instances", "study_terms")


def indexed(top: Path, instances: int) -> Path:
    """A data folder with about so many instances. It is kept, so copy it before storing into it."""
    recipe = Path(__file__).read_text()
    count = instances // INSTANCES_PER_STUDY
    mix = [_RADIOGRAPHS] * (_CT_EVERY - 1) + [_CT]
    return practice.kept(top, f"index-{instances}", recipe, partial(fill, count, mix))


def fill(count: int, mix: Sequence[Kind], folder: Path) -> None:
    """With so many of the practice's studies, which are of each kind in turn."""
    rows = _Rows()
    with Archive(load_settings(folder)) as archive, archive.database.writing(slow=True) as db:
        for number, study in enumerate(practice.studies(count), 1):
            rows.add_study(study, *mix[(number - 1) % len(mix)])
            if number == count or len(rows.waiting[schema.instances]) > _ROWS_PER_WRITE:
                for table in map(schema.metadata.tables.get, _TABLES):
                    if waiting := rows.waiting.pop(table, None):
                        db.execute(insert(table), waiting)
    # The background check would spend its time on the files that a bulk index lacks.
    (folder / "filmroom.toml").write_text("check_megabytes_per_second = 0\n")


@lru_cache(4096)
def _columns(level: Level, **values: str) -> dict[str, object]:
    return columns_for({a.keyword: values.get(a.keyword, "") for a in STORED_AT[level]})


def _uid(*parts: object) -> str:
    return f"2.25.{int(stable_key(str(parts)), 16)}"


class _Rows:
    def __init__(self) -> None:
        self.waiting: dict[Table, list[dict[str, object]]] = defaultdict(list)
        self._last_id: dict[Table, int] = defaultdict(int)
        self._patients: dict[str, int] = {}

    def _add(self, table: Table, columns: dict[str, object], **more: object) -> int:
        self._last_id[table] += 1
        row = columns | more | {"id": self._last_id[table]}
        if "search_text" in table.c:
            row["search_text"] = search_text(row)
        self.waiting[table].append(row)
        return self._last_id[table]

    def add_study(
        self, values: dict[str, str], modality: str, sop_class: str, series: int, images: int
    ) -> None:
        of_patient, of_study = (_columns(level, **values) for level in list(Level)[:2])
        if (key := patient_key(of_patient)) not in self._patients:
            self._patients[key] = self._add(schema.patients, of_patient, key=key)
        study_key = stable_key(key, values["StudyInstanceUID"])
        study = self._add(schema.studies, of_study, key=study_key, patient=self._patients[key])
        family, name = values["PatientName"].split("^")
        for field, text in {
            "animal_name": name,
            "owner": f"{family}, Sample",
            "species": {"Canine": "Dog", "Feline": "Cat", "Equine": "Horse"}[
                values["PatientSpeciesDescription"]
            ],
            "breed": values["PatientBreedDescription"],
            "sex": {"M": "Male", "F": "Female"}[values["PatientSex"]],
            "anatomy": values["BodyPartExamined"].title(),
        }.items():
            term = {"field": field, "text": text, "key": fold(text), "source": "stated"}
            self._add(schema.study_terms, term, study=study)
        for number in range(1, series + 1):
            row = self._add(
                schema.series,
                _columns(Level.SERIES, Modality=modality, SeriesNumber=str(number)),
                study=study,
                served_count=images,
                SeriesInstanceUID=_uid(study, number),
            )
            for image in range(1, images + 1):
                self._add_instance(row, sop_class, image)

    def _add_instance(self, series: int, sop_class: str, number: int) -> None:
        uid = _uid("image", series, number)
        checksum = blake3(uid.encode()).hexdigest()
        facts = {"transfer_syntax": uids.EXPLICIT_LITTLE, "length": 530_000, "received_at": 0}
        key = f"2026/01/02/03/0405-{checksum[:20]}.dcm"
        self._add(schema.objects, facts, key=key, checksum=checksum, source="SAMPLE")
        size = {"Rows": "512", "Columns": "512", "BitsAllocated": "16"}
        self._add(
            schema.instances,
            _columns(Level.IMAGE, SOPClassUID=sop_class, InstanceNumber=str(number), **size),
            series=series,
            served=True,
            fidelity=2,
            guessed_charset="",
            SOPInstanceUID=uid,
        )
