"""A de-identified medium, from the archive or from files. Nothing on it names a patient."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from filmroom.archive.archive import Archive
from filmroom.archive.attributes import Level
from filmroom.archive.identity import agree_within_study, patient_key
from filmroom.archive.queries import Query, StoredInstance
from filmroom.archive.records import read_record
from filmroom.deid import Concern, Deidentifier, Options, UncleanableError
from filmroom.deid.deidentifier import Cleaned
from filmroom.dicom import dicomdir, part10
from filmroom.dicom.encoded import EncodedDataSet
from filmroom.errors import FilmroomError, raise_if_outage
from filmroom.limits import Limits
from filmroom.words import counted
from filmroom.workflows.exporting import Writable
from filmroom.workflows.sources import Skipped, Source, find_sources
from filmroom.workflows.zipping import File

NOTE = "WARNINGS.TXT"
_LEVELS = ("PATIENT", "STUDY", "SERIES")

Opened = AbstractContextManager[tuple[EncodedDataSet, str]]


class Original(NamedTuple):
    """`name` is for the user's eyes only. `open` gives the data set and its fallback charset."""

    name: str
    patient: str
    open: Callable[[], Opened]


@dataclass(frozen=True)
class Remark:
    """`file` is empty for an object that was left out."""

    original: str
    file: str
    concerns: tuple[Concern, ...]


def stored_originals(archive: Archive, instances: Sequence[StoredInstance]) -> list[Original]:
    """Each belongs to the patient that the archive files it under, corrections included."""
    patients = {}
    for key in {one.study_key for one in instances}:
        query = Query(Level.STUDY, exact={"study_key": [key]}, replaced=True)
        (found,) = archive.index.find(query, ["PatientID"])
        patients[key] = found["patient_key"]
    opener = archive.images.open_with_charset
    return [Original(i.sop_instance, patients[i.study_key], partial(opener, i)) for i in instances]


def file_originals(paths: Iterable[Path], limits: Limits) -> tuple[list[Original], list[Skipped]]:
    """Patients are told apart as the archive would."""
    sources, skipped = find_sources(paths, limits)
    read = []
    for source in sources:
        try:
            with source.open_instance(limits) as file:
                uids = {"sop_class": part10.SOP_CLASS, "sop_instance": part10.SOP_INSTANCE}
                told = {name: file.meta_text(tag) for name, tag in uids.items()}
                values = read_record(file.data, **told, charset="", limits=limits).values
                read.append((source, {key: values[key] for key in _IDENTIFYING}))
        except FilmroomError as error:
            skipped.append(Skipped.because(source.name, error))
    # The fullest account of a patient comes first, for the others of its study to join.
    known: dict[str, list[dict[str, str]]] = defaultdict(list)
    for _, values in sorted(read, key=lambda pair: -sum(map(bool, pair[1].values()))):
        if not any(agree_within_study(one, values) for one in known[values["StudyInstanceUID"]]):
            known[values["StudyInstanceUID"]].append(values)
    originals = []
    for source, values in read:
        fellows = known[values["StudyInstanceUID"]]
        patient = next(one for one in fellows if agree_within_study(one, values))
        originals.append(
            Original(source.name, patient_key(patient), partial(_open, source, limits))
        )
    return originals, skipped


_IDENTIFYING = (
    *("PatientID", "IssuerOfPatientID", "PatientName", "PatientBirthDate"),
    *("ResponsiblePerson", "StudyInstanceUID"),
)


@contextmanager
def _open(source: Source, limits: Limits) -> Iterator[tuple[EncodedDataSet, str]]:
    with source.open_instance(limits) as file:
        yield file.data, ""


class CleanMedium(Writable):
    """`remarks` and `problems` name originals, and fill as it is written or reviewed."""

    def __init__(
        self,
        originals: Sequence[Original],
        deidentifier: Deidentifier,
        progress: Callable[[int, int], None] = lambda done, total: None,
    ) -> None:
        super().__init__()
        # Folders in the order of the patients' names would be a clue to them.
        pseudonym = deidentifier.pseudonyms.patient_id
        self._originals = sorted(originals, key=lambda one: pseudonym(one.patient))
        self._deidentifier, self._progress = deidentifier, progress
        self.written = 0
        self.remarks: list[Remark] = []

    def review(self) -> None:
        """Finds what writing would, and writes nothing."""
        for _ in self._files():
            pass

    def _files(self) -> Iterator[File]:
        for done, original in enumerate(self._originals, 1):
            try:
                with (
                    original.open() as (data, charset),
                    self._deidentifier.open(
                        data, patient=original.patient, charset=charset
                    ) as clean,
                ):
                    name = self._list(clean)
                    self.written += 1
                    if clean.concerns:
                        self.remarks.append(Remark(original.name, name, clean.concerns))
                    yield File(name, clean.length, clean.chunks())
            except UncleanableError as error:
                self.remarks.append(Remark(original.name, "", (error.concern,)))
            except FilmroomError as error:
                raise_if_outage(error)
                self.problems.append(f"{original.name} is left out: {error}")
            self._progress(done, len(self._originals))
        yield File.holding(NOTE, "\r\n".join([*self._note(), ""]).encode())
        yield self._contents()

    def _list(self, clean: Cleaned) -> str:
        header = clean.header()
        values = {k: v for level in _LEVELS for k, v in dicomdir.keys_of(level, header).items()}
        keys = (str(values.get(k)) for k in ("PatientID", "StudyInstanceUID", "SeriesInstanceUID"))
        patient, study, series = keys
        names = [
            ("PATIENT", patient),
            ("STUDY", patient, study),
            ("SERIES", patient, study, series),
        ]
        kind = dicomdir.record_type(clean.sop_class, is_image="Rows" in header)
        uids = clean.sop_class, clean.sop_instance, clean.transfer_syntax
        return self._add(self._branch(names, values), kind, dicomdir.keys_of(kind, header), *uids)

    def summary(self) -> list[str]:
        """A line for each concern, with its count."""
        lines = []
        for concern in Concern:
            for left_out in (False, True):
                count = sum(
                    concern in r.concerns and (not r.file) == left_out for r in self.remarks
                )
                if count:
                    lines.append(
                        f"{counted(count, 'object')}{' left out' * left_out}: {concern.message}"
                    )
        return lines

    def _note(self) -> Iterator[str]:
        """An error's own words may quote the original, so only their number is told."""
        yield "De-identified by Filmroom, by the Basic Profile of DICOM PS3.15."
        yield from _kept(self._deidentifier.options)
        yield "The pixels are unchanged. Look at the pictures before you share them."
        yield ""
        yield from self.summary()
        if self.problems:
            yield f"{counted(len(self.problems), 'object')} left out as damaged or unreadable."
        for concern in Concern:
            if files := [r.file for r in self.remarks if r.file and concern in r.concerns]:
                yield from ("", concern.message, *(f"  {file}" for file in files))


def _kept(options: Options) -> Iterator[str]:
    if options.keep_characteristics:
        yield "Sex, age, size, weight, species and breed are kept."
    if options.shift_dates:
        yield "Each patient's dates are moved by one number of days. Times of day are kept."
