"""Writes instances as a medium with a DICOMDIR: a folder, or a ZIP that can be streamed."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from pathlib import Path

from filmroom.archive.archive import Archive
from filmroom.archive.attributes import STORED, STORED_AT, Level
from filmroom.archive.filesystem import sync_file
from filmroom.archive.identity import patient_key
from filmroom.archive.queries import Query, StoredInstance
from filmroom.archive.records import read_record
from filmroom.dicom import dicomdir, part10
from filmroom.dicom.dataset import read_dataset
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.errors import DamagedObjectError, FilmroomError, skipping_unreadable
from filmroom.workflows.zipping import File, note_of_missing, zip_chunks

Branch = tuple[dicomdir.Record, tuple[str, ...]]


class Writable(ABC):
    """Files in numbered folders, and their DICOMDIR."""

    def __init__(self) -> None:
        self._root = dicomdir.Record(b"")
        self._branches: dict[tuple[str, ...], Branch] = {}
        self.problems: list[str] = []

    def write(self, destination: Path) -> None:
        """A name that ends in .zip makes a ZIP. Nothing that exists is overwritten."""
        try:
            if destination.suffix.lower() == ".zip":
                _write_new(destination, self.zip_chunks())
                return
            if destination.exists() and (destination.is_file() or any(destination.iterdir())):
                raise FilmroomError(f"{destination} is not an empty folder; name a new one")
            for file in self._files():
                _write_new(destination / file.name, file.chunks)
        except FileExistsError as error:
            raise FilmroomError(f"{error.filename} already exists; name a new file") from None
        except OSError as error:
            raise FilmroomError(f"{destination} cannot be written: {error.strerror}") from error

    def zip_chunks(self) -> Generator[bytes, None, None]:
        return zip_chunks(self._files())

    @abstractmethod
    def _files(self) -> Iterator[File]: ...

    def _contents(self) -> File:
        """It goes last, so that a medium which has one is complete."""
        return File.holding("DICOMDIR", dicomdir.encode_dicomdir(self._root.children))

    def _branch(self, names: Sequence[tuple[str, ...]], values: Mapping[str, object]) -> Branch:
        """A series' record and folder. Each name starts with its record's type."""
        parent, folder = self._root, tuple[str, ...](["DICOM"])
        for name in names:
            if name not in self._branches:
                parent.children.append(dicomdir.make_record(name[0], values))
                own = f"{name[0][:2]}{len(parent.children):06}"
                self._branches[name] = parent.children[-1], (*folder, own)
            parent, folder = self._branches[name]
        return parent, folder

    def _add(self, branch: Branch, kind: str, keys: Mapping[str, object], *uids: str) -> str:
        """Adds a record for a class, an instance and a syntax, and returns its file's name."""
        series, folder = branch
        path = (*folder, f"I{len(series.children) + 1:07}")
        series.children.append(
            dicomdir.make_record(kind, keys, dicomdir.file_reference(path, *uids))
        )
        return "/".join(path)


class Medium(Writable):
    """A damaged instance is left out, and named in `problems` and in MISSING.TXT."""

    def __init__(
        self,
        archive: Archive,
        instances: Sequence[StoredInstance],
        progress: Callable[[int, int], None] = lambda done, total: None,
        *,
        originals: bool = False,
    ) -> None:
        super().__init__()
        instances = [one.original for one in instances] if originals else instances
        self._archive, self._instances, self._progress = archive, instances, progress
        self._originals = originals

    def _files(self) -> Iterator[File]:
        for done, instance in enumerate(self._instances, 1):
            try:
                with self._archive.images.open(instance) as data:
                    header = file_header(instance)
                    chunks = itertools.chain([header], data.chunks())
                    yield File(self._list(instance, data), len(header) + data.length, chunks)
            except DamagedObjectError as error:
                self.problems.append(f"{instance.sop_instance} is left out: {error}")
            self._progress(done, len(self._instances))
        yield from note_of_missing(self.problems)
        yield self._contents()

    def _list(self, instance: StoredInstance, data: EncodedDataSet) -> str:
        """Adds the instance's record, and returns its file's name."""
        branch = self._series_of(instance, self._patient_in(instance, data))
        kind = dicomdir.record_type(instance.sop_class, is_image=instance.frames > 0)
        keys: dict[str, object] = {}
        if kind not in ("IMAGE", "PRIVATE"):
            with skipping_unreadable():
                whole = read_dataset(data, limits=self._archive.limits, stop_before_pixels=True)
                keys = dicomdir.keys_of(kind, whole)
        keys["InstanceNumber"] = instance.number
        uids = instance.sop_class, instance.sop_instance, instance.transfer_syntax
        return self._add(branch, kind, keys, *uids)

    def _patient_in(self, instance: StoredInstance, data: EncodedDataSet) -> dict[str, str]:
        """The DICOMDIR must name the patient as its files do, and the index has been corrected."""
        if not self._originals:
            return {}
        uids = {"sop_class": instance.sop_class, "sop_instance": instance.sop_instance}
        sent = read_record(
            data, **uids, charset=instance.guessed_charset, limits=self._archive.limits
        )
        values = {a.keyword: sent.values[a.keyword] for a in STORED_AT[Level.PATIENT]}
        return values | {"patient_key": patient_key(sent.values)}

    def _series_of(self, instance: StoredInstance, patient: dict[str, str]) -> Branch:
        whose = patient.get("patient_key", "")
        series_name = ("SERIES", whose, instance.study_key, instance.series_uid)
        if series_name not in self._branches:
            exact = {"study_key": [instance.study_key], "SeriesInstanceUID": [instance.series_uid]}
            query = Query(Level.SERIES, exact=exact, replaced=True)
            if not (found := list(self._archive.index.find(query, [a.keyword for a in STORED]))):
                raise DamagedObjectError("it has been deleted meanwhile")
            values = found[0] | patient
            names = ("PATIENT", values["patient_key"]), ("STUDY", whose, instance.study_key)
            self._branch([*names, series_name], values)
        return self._branches[series_name]


def file_header(instance: StoredInstance) -> bytes:
    return part10.file_header(instance.sop_class, instance.sop_instance, instance.transfer_syntax)


def _write_new(path: Path, chunks: Iterator[bytes]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as file:
        try:
            file.writelines(chunks)
            file.flush()
            sync_file(file.fileno())  # the medium may be unplugged as soon as we say it is done
        except BaseException:
            path.unlink()
            raise
