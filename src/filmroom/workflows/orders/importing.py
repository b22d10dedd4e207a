"""Orders from files. All files of one call are imported, or none."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from pydicom.dataset import Dataset

from filmroom.archive.archive import Archive
from filmroom.archive.order_intake import steps_of
from filmroom.archive.orders import OPEN_STATES, BadOrderError, Intake
from filmroom.dicom import uids
from filmroom.dicom.fields import dataset_of
from filmroom.dicom.values import display_name
from filmroom.errors import FilmroomError, LimitError, raise_if_outage
from filmroom.limits import MIB
from filmroom.tabular.dates import DateOrder
from filmroom.tabular.reading import read_sheets
from filmroom.tabular.sheets import Row, Sheet, TableError
from filmroom.words import counted
from filmroom.workflows.orders import headings
from filmroom.workflows.orders.content import Values, entry_with
from filmroom.workflows.orders.patients import recognised
from filmroom.workflows.orders.placing import USUAL_MODALITY
from filmroom.workflows.orders.tables import Findings, OrderTable, header_of
from filmroom.workflows.orders.worklist_files import is_dicom, read_worklist_file

MAX_BYTES = 16 * MIB


class ImportRefusedError(FilmroomError):
    def __init__(self, problems: Sequence[str]) -> None:
        super().__init__(f"nothing was imported, because of {counted(len(problems), 'problem')}")
        self.problems = list(problems)


@dataclass(frozen=True)
class Imported:
    intake: Intake
    notes: list[str]

    @property
    def counts(self) -> dict[str, int]:
        return {name: len(orders) for name, orders in vars(self.intake).items()}

    @property
    def summary(self) -> str:
        added, known, updated, kept = self.counts.values()
        others = {"changed": updated, "there already": known + kept}
        rest = "".join(f"; {number:,} {words}" for words, number in others.items() if number)
        return f"Added {counted(added, 'order')}{rest}."


def files_at(paths: Iterable[Path]) -> Iterator[tuple[str, bytes]]:
    """Of a folder, the worklist files at any depth: its `lockfile` and dumps are not orders."""
    for path in paths:
        if path.is_dir():
            found = [one for one in sorted(path.rglob("[!.]*.[wW][lL]")) if one.is_file()]
            if not found:
                raise ImportRefusedError([f"{path}: the folder holds no .wl file"])
            yield from files_at(found)
            continue
        try:
            with path.open("rb") as file:
                yield str(path), file.read(MAX_BYTES + 1)
        except OSError as error:
            raise ImportRefusedError([f"{path}: {error.strerror}"]) from error


def import_orders(
    archive: Archive,
    files: Iterable[tuple[str, bytes]],
    *,
    by: str,
    encoding: str = "",
    dates: DateOrder | None = None,
) -> Imported:
    reader = _Reader(archive, encoding, dates)
    findings, entries = reader.findings, list[tuple[str, Dataset]]()
    for name, content in files:
        try:
            entries += reader.read(name, content)
        except FilmroomError as error:
            raise_if_outage(error)
            findings.problems.append(f"{name}: {error}")
    if findings.problems:
        raise ImportRefusedError(findings.problems)
    try:
        intake = archive.orders.add_all((entry for _, entry in entries), by=by)
    except BadOrderError as error:
        raise ImportRefusedError([f"{entries[error.position][0]}: {error}"]) from error
    kept = [
        f"The order for {display_name(one.patient_name)} is {one.state}, and was not changed."
        for one in intake.kept
    ]
    notes = [*findings.notes, *kept, *_beside_earlier(archive, intake)]
    return Imported(intake, list(dict.fromkeys(notes)))


def _beside_earlier(archive: Archive, intake: Intake) -> Iterator[str]:
    """Only a person can tell a second procedure from a corrected one."""
    given = {order.id for orders in vars(intake).values() for order in orders}
    added = {number: one for one in intake.added for number in (one.accession, one.study_uid)}
    for old in archive.orders.list(states=OPEN_STATES) if added else ():
        if old.id not in given and (new := added.get(old.accession) or added.get(old.study_uid)):
            yield (
                f"Accession number {old.accession} also has an earlier order: {old.description} "
                f"for {display_name(old.patient_name)}. Cancel it if {new.description} replaces it."
            )


class _Reader:
    def __init__(self, archive: Archive, encoding: str, dates: DateOrder | None) -> None:
        self._archive, self._encoding, self._dates = archive, encoding, dates
        self._devices = archive.devices.all()
        self.findings = Findings()

    def read(self, name: str, content: bytes) -> Iterator[tuple[str, Dataset]]:
        """Each entry, after its place."""
        if len(content) > MAX_BYTES:
            raise LimitError(f"it is larger than {MAX_BYTES // MIB} MB; split it")
        if Path(name).name == "lockfile" and not content.strip():
            return
        notes: list[str] = []
        if is_dicom(content):
            entry = read_worklist_file(content, self._archive.limits, self._encoding, notes)
            # Now, so that every bad file is named and not only the first.
            steps_of(entry)
            yield name, entry
        elif name.lower().endswith(".wl"):
            raise TableError("it is not a DICOM file; dump2dcm makes one of a text dump")
        else:
            sheets = read_sheets(content, headings.count_known, encoding=self._encoding)
            yield from self._from_sheets(name, sheets, notes)
        self.findings.notes += [f"{name}: {note}" for note in notes]

    def _from_sheets(
        self, name: str, sheets: list[Sheet], notes: list[str]
    ) -> Iterator[tuple[str, Dataset]]:
        headers = [None if sheet.hidden else header_of(sheet) for sheet in sheets]
        if not any(headers):
            raise TableError(
                "no row has a heading for the patient's name or ID; give the table a header such "
                "as: Patient ID, Patient name, Species, Owner, Procedure, Date"
            )
        for sheet, header in zip(sheets, headers, strict=True):
            notes += sheet.notes
            source = f"{name}, sheet {sheet.name!r}" if sheet.name else name
            if header and _is_of_orders(header, headers):
                table = OrderTable(sheet, header, source, self.findings)
                for place, values in table.orders(self._dates, self._devices):
                    yield place, self._entry(values, notes)
            elif sheet.rows:
                why = "is hidden" if sheet.hidden else "has no header of orders"
                notes.append(f"sheet {sheet.name!r} {why}, and was not read")

    def _entry(self, values: Values, notes: list[str]) -> Dataset:
        if "modality" not in values:
            notes.append(f"orders without a modality were taken to be {USUAL_MODALITY}")
        usual = {"modality": USUAL_MODALITY}
        if "accession" not in values:
            # The row stays one order, whatever the archive learns of its patient meanwhile.
            # Without a date, the same row on another day is another visit.
            said = {"date": f"{date.today():%Y%m%d}"} | values
            marks = sorted(f"{name}={text}" for name, text in said.items() if name != "weight")
            usual["study_uid"] = uids.derived_uid("order", *marks)
        return dataset_of(entry_with(usual | recognised(self._archive, values, notes), notes))


def _is_of_orders(header: Row, headers: Sequence[Row | None]) -> bool:
    """Beside a sheet of appointments, one without a date or procedure lists patients."""

    def asks(row: Row | None) -> bool:
        named = {headings.meaning(cell.text) for cell in row.cells} if row else set()
        return bool(named & {"date", "procedure", "modality", "accession"})

    return asks(header) or not any(map(asks, headers))
