"""What a table is once it is read, whatever kind of file held it."""

from dataclasses import dataclass, field
from datetime import datetime

from filmroom.errors import FilmroomError, LimitError

MAX_ROWS = 20_000
MAX_COLUMNS = 500


class TableError(FilmroomError):
    """The file cannot be read as a table."""


@dataclass(frozen=True, slots=True)
class Cell:
    """`text` has a spreadsheet's real dates and times in ISO form."""

    text: str = ""
    # The spreadsheet holds a number, so its point is a decimal one.
    is_number: bool = False
    # Why the value cannot be known. It matters only if the column is used.
    fault: str = ""

    def __bool__(self) -> bool:
        return bool(self.text or self.fault)


@dataclass(frozen=True, slots=True)
class Row:
    # The line on which it starts, or the spreadsheet's row number.
    number: int
    cells: tuple[Cell, ...]

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else Cell()


@dataclass
class Sheet:
    """Only rows that hold something. A text file's one sheet has no name."""

    name: str = ""
    rows: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    hidden: bool = False
    # Day 0 of dates that are written as serial numbers.
    epoch: datetime = datetime(1899, 12, 30)

    def add(self, number: int, cells: list[Cell]) -> None:
        if not any(cells):
            return
        if len(self.rows) == MAX_ROWS:
            raise LimitError(f"it has more than {MAX_ROWS:,} rows; split it")
        self.rows.append(Row(number, tuple(cells[:MAX_COLUMNS])))


def trimmed(text: str) -> str:
    """Without the spaces, visible or not, that copying leaves around a value."""
    return text.replace("\xa0", " ").replace("\u202f", " ").strip(" \t\r\n\u200b\ufeff\u3000")
