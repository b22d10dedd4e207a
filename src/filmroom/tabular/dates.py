"""Dates and times as people write them. Which of two numbers is the day is never guessed."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from enum import StrEnum


class DateOrder(StrEnum):
    DAY_FIRST = "day-first"
    MONTH_FIRST = "month-first"
    YEAR_FIRST = "year-first"


# Where the year, the month and the day stand.
_PLACES = {
    DateOrder.DAY_FIRST: (2, 1, 0),
    DateOrder.MONTH_FIRST: (2, 0, 1),
    DateOrder.YEAR_FIRST: (0, 1, 2),
}
# English, German, French, Spanish, Italian, Dutch and Portuguese, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun|[a-z]+tag|mittwoch)[a-z]*\b[.,]*\s*")
_CLOCK = r"(\d{1,2})(?:[:.h](\d\d)(?:[:.](\d\d)(?:[.,]\d+)?)?)? ?(?:([ap])\.? ?m\.?|h|uhr)?"
_WITH_CLOCK = re.compile(
    r"(.{6,}?)(?:,? (?:at )?|t)(\d{1,2}[:.h]\d\d[^+z-]*|\d{1,2} ?[ap]\.?m\.?|(?<=\d{8}.)\d{4,6})"
)
_ZONED = re.compile(r"\d{4}-\d\d-\d\d[t ][\d:.]+ ?(z|[+-]\d\d(:?\d\d)?)")
_NOT_A_DATE = "it is not a date; write one such as 2026-03-31"


@dataclass(frozen=True)
class Dates:
    """Reads the dates of one column. Its methods raise `ValueError`, with the fix."""

    orders: frozenset[DateOrder] = frozenset(DateOrder)
    # Birth dates: a two-digit year is the last such one, and a time zone changes nothing.
    past: bool = False
    epoch: datetime = datetime(1899, 12, 30)
    # Two values that no one order reads.
    conflict: str = ""

    def proven_by(self, texts: Iterable[str]) -> "Dates":
        """With only the orders in which all of a column's values are dates."""
        orders, proof = self.orders, ""
        for text in texts:
            with suppress(ValueError):
                possible = self.orders.intersection(self._readings(_split(text)[0]))
                if possible and not orders & possible:
                    return Dates(self.orders, self.past, self.epoch, f"{proof} and {text}")
                if possible and orders - possible:
                    orders, proof = orders & possible, text
        return Dates(orders, self.past, self.epoch)

    def read(self, text: str) -> tuple[date, time | None]:
        plain = _plain(text)
        if _ZONED.fullmatch(plain):
            moment = datetime.fromisoformat(plain.upper().replace(" ", "T", 1).replace(" ", ""))
            moment = moment if self.past else moment.astimezone()
            return moment.date(), moment.time()
        # Four digits would be a year.
        if re.fullmatch(r"\d{5}([.,]\d+)?", plain):
            seconds = round(float(plain.replace(",", ".")) * 86400)
            moment = self.epoch + timedelta(seconds=seconds)
            return moment.date(), moment.time() if seconds % 86400 else None
        day, clock = _split(text)
        return self._day(day), read_time(clock) if clock else None

    def _day(self, text: str) -> date:
        readings = self._readings(text)
        if None in readings:
            return readings[None]
        if self.conflict:
            raise ValueError(
                f"the column has the day in different places, as in {self.conflict}; "
                "write them all one way"
            )
        days = {order: day for order, day in readings.items() if order in self.orders}
        if not days:
            raise ValueError(f"it is not a {' or '.join(sorted(self.orders))} date")
        if len(set(days.values())) > 1:
            ways = " or ".join(f"{day.day} {day:%B %Y} ({order})" for order, day in days.items())
            raise ValueError(
                f"it is ambiguous: {ways}; say how dates are written (--dates), "
                "or write it as YYYY-MM-DD"
            )
        return next(iter(days.values()))

    def _readings(self, text: str) -> dict[DateOrder | None, date]:
        """Under `None` if the spelling itself says which number is which."""
        parts = re.findall(
            r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b", "", text)
        )
        ways: dict[DateOrder | None, list[str]]
        if re.fullmatch(r"\d{8}", text):
            ways = {None: [text[:4], text[4:6], text[6:]]}
            parts = [text[:2], text[2:4], text[4:]]
            if not self._real(*ways[None]):
                ways = {order: [parts[at] for at in places] for order, places in _PLACES.items()}
        elif len(parts) != 3:
            raise ValueError(_NOT_A_DATE)
        elif names := [part for part in parts if part.isalpha()]:
            first, last = (parts[:2], parts[1:])[parts[0] == names[0]][0], parts[2]
            year, day = (first, last) if len(first) == 4 else (last, first)
            ways = {None: [year, _month(names[0]), day]}
        elif len(parts[0]) == 4:
            ways = {None: parts}
        else:
            ways = {order: [parts[at] for at in places] for order, places in _PLACES.items()}
        if found := {order: real for order, way in ways.items() if (real := self._real(*way))}:
            return found
        raise ValueError(_NOT_A_DATE)

    def _real(self, year: str, month: str, day: str) -> date | None:
        with suppress(ValueError):
            if len(year) == 4 and len(day) < 3 and 1800 <= int(year) < 2200:
                return date(int(year), int(month), int(day))
            if len(year) == 2 and len(day) < 3:
                found = date(2000 + int(year), int(month), int(day))
                latest = date.today() + timedelta(days=0 if self.past else 3653)
                return found if found <= latest else found.replace(year=found.year - 100)
        return None


def is_date(text: str) -> bool:
    """In any order. A bare number may be anything, unless it reads as 20260331."""
    day = _split(text)[0]
    with suppress(ValueError):
        return None in Dates()._readings(day) or not day.isdigit()
    return False


def read_time(text: str) -> time:
    plain = _plain(text)
    # A spreadsheet's time without its format is a part of a day; 0.30 is half past midnight.
    if re.fullmatch(r"0[.,](\d|\d{3,}|[6-9]\d)", plain):
        seconds = min(round(float(plain.replace(",", ".")) * 86400), 86399)
        return (datetime.min + timedelta(seconds=seconds)).time()
    if re.fullmatch(r"0[.,]\d\d", plain):
        raise ValueError("it could be a part of a day, or minutes; write it as 14:30")
    if re.fullmatch(r"\d{3,6}", plain):
        plain = ":".join(re.findall("..", plain.zfill(4 if len(plain) < 5 else 6)))
    if match := re.fullmatch(_CLOCK, plain):
        hour, minute, second = (int(part or 0) for part in match.groups()[:3])
        with suppress(ValueError):
            if not match[4]:
                return time(hour, minute, second)
            if 1 <= hour <= 12:
                return time(hour % 12 + 12 * (match[4] == "p"), minute, second)
    raise ValueError("it is not a time; write one such as 14:30 or 2:30 pm")


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.lower())
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())


def _split(text: str) -> tuple[str, str]:
    plain = _WEEKDAY.sub("", _plain(text))
    if re.fullmatch(r"\d{12}|\d{14}", plain):
        return plain[:8], plain[8:]
    return (match[1], match[2]) if (match := _WITH_CLOCK.fullmatch(plain)) else (plain, "")


def _month(word: str) -> str:
    found = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if len(word) > 2 and any(name.startswith(word) for name in names.split())
    ]
    return str(found[0]) if len(found) == 1 else ""
