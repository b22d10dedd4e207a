"""What the index and the store take for each instance, as the ground for sizing an archive."""

from collections.abc import Iterator
from pathlib import Path

from pydicom.uid import generate_uid
from support.samples import encoded, make_instance, store

from benchmarks.result import Result
from filmroom.archive.archive import Archive
from filmroom.settings import load_settings

COUNT = 2000
# Label, instances per series, series per study. Each patient has two studies.
CASES = (("Radiographs", 1, 4), ("CT and PET", 250, 2))


def _index_bytes(folder: Path) -> int:
    with Archive(load_settings(folder)):
        pass  # closing folds the write-ahead log into the file
    return (folder / "index.sqlite").stat().st_size


def run(top: Path) -> Iterator[Result]:
    for label, per_series, per_study in CASES:
        empty, sent = _index_bytes(folder := top / label), 0
        instance = make_instance(
            PatientSpeciesDescription="Canine",
            PatientBreedDescription="Labrador Retriever",
            ResponsiblePerson="Sample^Owner",
            StudyDescription="Thorax, three views",
            SeriesDescription="Thorax right lateral",
            InstitutionName="Sample Animal Hospital",
        )
        with Archive(load_settings(folder)) as archive:
            for number in range(COUNT):
                study, within = divmod(number, per_series * per_study)
                if not within:
                    instance.StudyInstanceUID, instance.AccessionNumber = generate_uid(), str(study)
                    instance.PatientID = f"SAMPLE-{study // 2}"
                if not number % per_series:
                    instance.SeriesInstanceUID = generate_uid()
                instance.SOPInstanceUID = generate_uid()
                store(archive, instance)
                sent += len(encoded(instance))
        files = list((folder / "objects").rglob("*.dcm"))
        added = (sum(path.stat().st_size for path in files) - sent) / COUNT
        index = (_index_bytes(folder) - empty) / COUNT
        yield Result(
            f"{label}: {index:,.0f} bytes of index for each instance, and {added:,.0f} in its file",
            len(files) == COUNT,
        )
