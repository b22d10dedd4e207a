"""Tells the kind of file by its bytes: practice software gives any of them any name."""

import re
from collections.abc import Callable, Sequence

from filmroom.tabular.delimited import read_delimited
from filmroom.tabular.sheets import Sheet, TableError
from filmroom.tabular.workbook import read_workbook


def read_sheets(
    content: bytes, headings_in: Callable[[Sequence[str]], int], *, encoding: str = ""
) -> list[Sheet]:
    """`headings_in` counts the known headings in a row, which tells the separator."""
    if not content.strip():
        raise TableError("the file is empty")
    if content.startswith(b"PK\3\4"):
        return read_workbook(content)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise TableError(
            "it is an old Excel file (.xls), or has a password; save it as xlsx or CSV without one"
        )
    if re.match(rb"(\xef\xbb\xbf)?\s*(<[?!a-zA-Z]|%PDF)", content):
        raise TableError("it is a web page, XML or PDF; save the table as xlsx or CSV")
    return [read_delimited(content, encoding, headings_in)]
