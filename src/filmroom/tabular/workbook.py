"""Excel's xlsx."""

import io
import re
import warnings
import zipfile
from datetime import date, datetime, time, timedelta
from typing import Any

from filmroom.errors import FilmroomError, LimitError
from filmroom.tabular.sheets import MAX_COLUMNS, Cell, Sheet, TableError, trimmed

_MAX_INFLATED_BYTES = 64 << 20
_LAST_ROW = 1 << 20
_NO_RESULT = "its formula has no saved result; open the file in a spreadsheet and save it"
# Literals around and between the zeros, as in "P-"00000 or 000\-000.
_FORMAT_PART = re.compile(r'"([^"]*)"|\\(.)|([- ])|(0)')


def read_workbook(content: bytes) -> list[Sheet]:
    import openpyxl

    try:
        _check_package(content)
        with warnings.catch_warnings():
            # Of styles and extensions that it does not keep.
            warnings.filterwarnings("ignore", module="openpyxl")
            values, formulas = (
                openpyxl.load_workbook(
                    io.BytesIO(content), read_only=True, data_only=cached, keep_links=False
                )
                for cached in (True, False)
            )
            pairs = zip(values.worksheets, formulas.worksheets, strict=True)
            return [_sheet(*pair, values.epoch) for pair in pairs]
    except FilmroomError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged part
        raise TableError("the workbook is damaged; open it and save it again as xlsx") from error


def _check_package(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as package:
        names = package.namelist()
        # zipfile inflates no more than a member declares.
        size = sum(member.file_size for member in package.infolist())
    if "content.xml" in names:
        raise TableError("it is an OpenDocument file (.ods); save it as xlsx or CSV")
    if "xl/workbook.bin" in names or not any(name.startswith("xl/") for name in names):
        raise TableError("it is a zip file, but not an xlsx workbook; save it as xlsx or CSV")
    if size > _MAX_INFLATED_BYTES:
        raise LimitError(f"it unpacks to more than {_MAX_INFLATED_BYTES >> 20} MB; split it")


def _sheet(values: Any, formulas: Any, epoch: datetime) -> Sheet:
    sheet = Sheet(values.title, hidden=values.sheet_state != "visible", epoch=epoch)
    # Exports often declare a wrong size, which would cut rows off.
    values.reset_dimensions()
    formulas.reset_dimensions()
    for number, (row, written) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
        if number > _LAST_ROW:
            raise TableError("the workbook is damaged: it has rows past a sheet's end")
        sheet.add(number, list(map(_cell, row[:MAX_COLUMNS], written)))
    return sheet


def _cell(cell: Any, written: Any) -> Cell:
    match value := cell.value:
        case None:
            # A formula whose saved result is empty text has the type "str".
            is_unknown = written.data_type == "f" and cell.data_type != "str"
            return Cell(str(written.value), fault=_NO_RESULT) if is_unknown else Cell()
        case _ if cell.data_type == "e":
            return Cell(str(value), fault="the spreadsheet shows an error there; mend it")
        case bool():
            return Cell(str(value).lower())
        case datetime():
            moment = (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
            return Cell(moment.removesuffix(" 00:00:00"))
        case date() | time():
            return Cell(value.isoformat()[:10].partition(".")[0])
        case int() | float():
            return _number(value, cell.number_format or "")
    text = re.sub("_x(00[01][0-9A-F])_", lambda escape: chr(int(escape[1], 16)), str(value))
    return Cell(trimmed(text))


def _number(value: float, style: str) -> Cell:
    if abs(value) >= 1e15:
        return Cell(f"{value:g}", fault="a spreadsheet keeps only 15 digits; enter it as text")
    if value != int(value):
        return Cell(f"{value:.15g}", is_number=True)
    parts = _FORMAT_PART.findall(style)
    zeros = sum(bool(part[3]) for part in parts)
    if zeros < 2 or value < 0 or _FORMAT_PART.sub("", style):
        return Cell(str(int(value)), is_number=True)
    padded = str(int(value)).zfill(zeros)
    first = len(padded) - zeros + 1
    digits = iter([padded[:first], *padded[first:]])
    text = "".join(next(digits) if part[3] else "".join(part) for part in parts)
    return Cell(text, is_number=True)
