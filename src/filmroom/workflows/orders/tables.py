"""A table's rows as orders. Whatever is left out is named."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from filmroom.archive.devices import Device
from filmroom.tabular.dates import DateOrder, Dates, read_time
from filmroom.tabular.sheets import Row, Sheet
from filmroom.workflows.orders import headings
from filmroom.workflows.orders.columns import find_columns
from filmroom.workflows.orders.content import BadValuesError, Values, checked
from filmroom.workflows.orders.placing import with_titles

_NAMES = {"patient_name": ("family", "given"), "owner": ("owner_family", "owner_given")}
_NAME_COLUMNS = {"patient_name", *_NAMES["patient_name"]}
_PATIENT_COLUMNS = {"patient_id", *_NAME_COLUMNS}
_PROCEDURE_BYTES = 64
_ANIMAL = re.compile("pet|animal|horse|tier")
_FOOTER = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|count|page|seite|end of|source|"
    r"(report )?(printed|generated|exported|created))\b|\d+ [a-z]{4,}|[#*©]|[-=_]{3}",
    re.IGNORECASE,
)
_CLOSED = re.compile("cancell?ed|completed?|done|no.?show|storniert", re.IGNORECASE)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(?!\d)")
_SHORT_YEAR = re.compile(r"\d\d?[-./ ]\w+[-./ ]\d\d")
_ROUNDED = re.compile(r"\d[.,]\d+E[+-]\d\d", re.IGNORECASE)
_NOT_KNOWN = ("-", "?", "n/a", "na", "nan", "unknown", "null", "none")
# Elsewhere such a word may be meant. As an ID, it would make two dogs called Max one.
_EMPTY_IF_NOT_KNOWN = {"patient_id", "issuer", "accession", "microchip", "birth_date", "weight"}


@dataclass
class Findings:
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def header_of(sheet: Sheet) -> Row | None:
    """Of the rows that name a patient's column, the first with the most known headings."""
    named = [(row, {headings.meaning(c.text) for c in row.cells} - {""}) for row in sheet.rows[:60]]
    fitting = [(row, len(names)) for row, names in named if names & _PATIENT_COLUMNS]
    return max(fitting, key=lambda pair: pair[1])[0] if fitting else None


def _is_in(part: str, text: str) -> bool:
    return bool(re.search(rf"(?<!\w){re.escape(part)}(?!\w)", text, re.IGNORECASE))


def _join_details(typed: Values) -> None:
    """What is to be examined goes into the procedure, as a device may show nothing else."""
    for part in ("region", "side", "views"):
        text, procedure = typed.pop(part, ""), typed.get("procedure", "")
        if text and text.lower() not in _NOT_KNOWN and not _is_in(text, procedure):
            fits = len(f"{procedure}, {text}".encode()) <= _PROCEDURE_BYTES
            name = "procedure" if fits else "comments"
            typed[name] = f"{typed.get(name, '')}, {text}".removeprefix(", ")


class OrderTable:
    def __init__(self, sheet: Sheet, header: Row, source: str, findings: Findings) -> None:
        self._sheet, self._header, self._source, self._findings = sheet, header, source, findings
        self._row_word = "row" if sheet.name else "line"
        self._columns = self._find_columns()
        self._rows = list(self._without_footers())
        self._decimal_marks = {
            match[1]
            for text in self._column("weight")
            if (match := re.search(r"\d([.,])\d", text)) and not _THOUSANDS.match(text)
        }

    def orders(
        self, order: DateOrder | None, devices: Sequence[Device]
    ) -> Iterator[tuple[str, Values]]:
        """Each good row's place, and its values."""
        dates = {name: self._dates(name, order) for name in ("date", "birth_date")}
        alike: dict[frozenset[tuple[str, str]], dict[tuple[str, ...], int]] = {}
        if any(map(_SHORT_YEAR.fullmatch, self._column("birth_date"))):
            self._note("birth years of two digits were taken to lie in the last hundred years")
        for row in self._rows:
            if _CLOSED.fullmatch(status := self._text(row, "status")):
                self._note(f"left out, as its status is {status}", row)
            elif not self._sheet.name and any(row.cells[len(self._header.cells) :]):
                self._findings.problems.append(
                    f"{self._place(row)}: it has more values than the header has columns; put "
                    "quotation marks around a value that holds the separator"
                )
            elif values := self._values(row, dates, devices):
                twins = alike.setdefault(frozenset(values.items()), {})
                if (texts := tuple(cell.text for cell in row.cells if cell)) in twins:
                    self._note(
                        f"left out, as it repeats {self._row_word} {twins[texts]}; for a "
                        "second examination, give it another time or procedure",
                        row,
                    )
                    continue
                twins[texts] = row.number
                # Rows that differ only in a column that is not read are still two orders.
                own = {"step_id": str(len(twins))} if len(twins) > 1 else {}
                yield self._place(row), own | values

    def _dates(self, name: str, order: DateOrder | None) -> Dates:
        order = order or headings.date_order_in(self._text(self._header, name))
        orders = frozenset([order] if order else DateOrder)
        return Dates(orders, name == "birth_date", self._sheet.epoch).proven_by(self._column(name))

    def _values(self, row: Row, dates: dict[str, Dates], devices: Sequence[Device]) -> Values:
        typed, faults, values = {}, {}, Values()
        for name in self._columns.keys() - {"status", "weight_unit"}:
            try:
                typed[name] = self._settled(row, name, dates.get(name))
            except ValueError as error:
                faults[name] = str(error)
        self._join_names(typed)
        _join_details(typed)
        try:
            values = checked(with_titles(typed, devices))
        except BadValuesError as error:
            faults = error.faults | faults
        if not typed.get("patient_name") and self._columns.keys() & _NAME_COLUMNS:
            faults.setdefault("patient_name", "it is empty; write the patient's name")
        for name in sorted(faults, key=lambda name: self._columns.get(name, -1)):
            where = self._place(row)
            for part in [one for one in (name, *_NAMES.get(name, ())) if one in self._columns][:1]:
                where += f", column {self._text(self._header, part)!r}"
            value = self._text(row, name) or typed.get(name, "")
            if name == "weight":  # with its unit
                value = typed.get(name) or value
            told = f"{value[:80]!r}: " if value else ""
            self._findings.problems.append(f"{where}: {told}{faults[name]}")
        return {} if faults else {name: text for name, text in values.items() if text}

    def _join_names(self, typed: Values) -> None:
        heading = headings.plain(self._text(self._header, "patient_name"))
        is_animal = heading and (
            self._columns.keys() & {"species", "breed"} or _ANIMAL.match(heading)
        )
        for whole, parts in reversed(_NAMES.items()):
            family, given = (typed.pop(part, "") for part in parts)
            # Beside an animal's own name, a first and a last name are the owner's.
            whose = "owner" if is_animal else whole
            name = typed.get(whose, "")
            # Beside "First name", "Name" is the other half.
            is_half = whose == whole and name and bool(family) != bool(given)
            if is_half and not _is_in(family or given, name):
                name, family, given = "", family or name, given or name
            typed[whose] = name or f"{family}^{given}".rstrip("^")

    def _settled(self, row: Row, name: str, dates: Dates | None) -> str:
        """In a spelling that means the same without the rest of its column."""
        cell = row.at(self._columns[name])
        if cell.fault:
            raise ValueError(cell.fault)
        if _ROUNDED.fullmatch(cell.text) and name != "weight":
            raise ValueError("a spreadsheet has rounded this number; export it as text")
        if name == "date" and not cell.text:
            raise ValueError("it is empty, which could mean today or the day above; write the date")
        if not cell.text or (name in _EMPTY_IF_NOT_KNOWN and cell.text.lower() in _NOT_KNOWN):
            return ""
        if dates:
            day, clock = dates.read(cell.text)
            return f"{day} {clock:%H:%M:%S}" if clock else str(day)
        if name == "time":
            return self._time(cell.text)
        if name == "weight":
            return self._weight(cell.text, self._text(row, "weight_unit"), is_number=cell.is_number)
        # A cell may wrap, but only comments can hold the break.
        return cell.text if name == "comments" else re.sub(r"\s*[\r\n]\s*", " ", cell.text)

    def _time(self, text: str) -> str:
        # Spreadsheets keep a time with a date, often a meaningless one.
        return str(read_time(re.sub(r"^\d{4}-\d\d-\d\d[ T]", "", text)))

    def _weight(self, text: str, unit: str, *, is_number: bool) -> str:
        if _ROUNDED.fullmatch(text):
            text = f"{float(text.replace(',', '.')):f}"
        elif match := _THOUSANDS.match(text):
            if not is_number and self._decimal_marks != {match[1]}:
                whole, decimal = match[0].replace(match[1], ""), match[0].replace(",", ".")
                raise ValueError(f"it is ambiguous; write {whole} or {decimal}0")
            text = text.replace(",", ".")
        unit = unit.lower().rstrip(".") or headings.unit_in(self._text(self._header, "weight"))
        return f"{text} {unit}" if text[-1].isdigit() else text

    def _find_columns(self) -> dict[str, int]:
        body = [row for row in self._sheet.rows if row.number > self._header.number]
        columns = find_columns(self._header, body)
        self._findings.problems += [f"{self._place(self._header)}: {p}" for p in columns.problems]
        if columns.unread:
            self._note(f"columns that were not read: {', '.join(columns.unread)}")
        if "date" not in columns.places:
            self._note("it gives no dates, so its orders are for today")
        return columns.places

    def _without_footers(self) -> Iterator[Row]:
        header = [cell.text for cell in self._header.cells if cell]
        for row in self._sheet.rows:
            texts = [cell.text for cell in row.cells if cell]
            if row.number <= self._header.number:
                if texts != header and len(texts) > max(2, len(header) // 2):
                    self._note("left out, as it stands above the header", row)
            elif texts == header:
                continue
            elif _FOOTER.match(texts[0]) and self._is_sparse(row, len(texts), len(header)):
                self._note(f"left out as a footer: {' '.join(texts)[:80]}", row)
            elif len(texts) == 1 and len(header) > 2:
                self._findings.problems.append(
                    f"{self._place(row)}: {texts[0][:80]!r} stands alone in its row; complete the "
                    "order, or remove the row"
                )
            else:
                yield row

    def _is_sparse(self, row: Row, filled: int, width: int) -> bool:
        """A patient may be called Page, or have the ID #12."""
        telling = ("date", "procedure", "species", "modality")
        return filled == 1 or (filled < width and not any(self._text(row, n) for n in telling))

    def _text(self, row: Row, name: str) -> str:
        return row.at(self._columns[name]).text if name in self._columns else ""

    def _column(self, name: str) -> list[str]:
        return [self._text(row, name) for row in self._rows]

    def _place(self, row: Row) -> str:
        return f"{self._source}, {self._row_word} {row.number}"

    def _note(self, text: str, row: Row | None = None) -> None:
        self._findings.notes.append(f"{self._place(row) if row else self._source}: {text}")
