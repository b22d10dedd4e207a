"""CSV and its relatives."""

import csv
import io
import re
from collections.abc import Callable, Sequence

from filmroom.tabular.decoding import decode
from filmroom.tabular.sheets import Cell, Sheet, TableError, trimmed

_SEPARATORS = ",;\t|"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
# How exports keep a spreadsheet from dropping leading zeros.
_AS_TEXT = re.compile(r'="([^"]*)"')


def read_delimited(
    content: bytes, encoding: str, headings_in: Callable[[Sequence[str]], int]
) -> Sheet:
    text, notes = decode(content, encoding)
    text = text.rstrip("\x1a\0")
    if "\0" in text:
        raise TableError("it is not text, and not an xlsx workbook")
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text, headings_in)
    # Spaces after a closing quote would be an error for the strict reader.
    text = re.sub(
        rf'(?<=[^"{re.escape(separator)}\s]") +(?={re.escape(separator)}|\r|\n)', "", text
    )
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True
    )
    sheet, line = Sheet(notes=notes), 1
    try:
        for values in reader:
            sheet.add(line, [Cell(trimmed(_unwrapped(value))) for value in values])
            line = reader.line_num + 1
    except csv.Error:
        raise TableError(
            f'line {line} has a quotation mark that is not closed where its value ends; write "" '
            "for one within a value"
        ) from None
    return sheet


def _unwrapped(value: str) -> str:
    return match[1] if (match := _AS_TEXT.fullmatch(value)) else value


def _separator(text: str, headings_in: Callable[[Sequence[str]], int]) -> str:
    """The one that makes a header of some line: titles and decimal commas mislead a count."""
    lines = [line[:10_000] for line in text[:200_000].splitlines() if line.strip()][:100]

    def merit(separator: str) -> tuple[int, int]:
        headings = (headings_in(line.split(separator)) for line in lines)
        return max(headings, default=0), sum(separator in line for line in lines)

    return max(_SEPARATORS, key=merit)
