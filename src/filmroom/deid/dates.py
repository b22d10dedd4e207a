"""Moves dates back by whole days. Times of day and zones stay, so every interval does."""

import re
from datetime import date, timedelta

from filmroom.dicom.values import date_key, time_key

_ZONE = r"[+-](?:0\d|1[0-4]):?[0-5]\d"
_DATE_TIME = re.compile(rf"(\d{{8}}|\d{{6}}|\d{{4}})([\d.:]*)({_ZONE})?", re.ASCII)
# What devices write for no date at all. To move one would give the shift away.
_NO_DATES = frozenset({"00010101", "18991230", "19000101", "19700101", "99991231"})


class Shift:
    """A value that cannot be read comes back empty, since anything may be in it."""

    def __init__(self, days_back: int, scan_date: str = "") -> None:
        """Around a `scan_date` all dates are real: a decay may be counted between them."""
        self._back = timedelta(days_back)
        year = int(date_key(scan_date)[:4] or -9)
        self._fixed = {day for day in _NO_DATES if abs(int(day[:4]) - year) > 1}

    def of(self, vr: bytes, text: str) -> str:
        move = {b"DA": self._date, b"DT": self._date_time, b"TM": _time}.get(vr, _zone)
        values = [move(value.strip()) for value in text.split("\\")]
        return "\\".join(values) if all(values) else ""

    def _date(self, text: str) -> str:
        if not (day := date_key(text)) or day in self._fixed:
            return day
        try:
            return (date.fromisoformat(day) - self._back).isoformat().replace("-", "")
        except OverflowError:
            return ""

    def _date_time(self, text: str) -> str:
        if not (match := _DATE_TIME.fullmatch(text)):
            return ""
        day, time, zone = match.groups("")
        moved = self._date(day + "0101"[len(day) - 4 :])[: len(day)]
        return moved + time + zone if moved and (not time or _time(time)) else ""


def _time(text: str) -> str:
    return text if time_key(text) else ""


def _zone(text: str) -> str:
    return text if re.fullmatch(_ZONE, text) else ""
